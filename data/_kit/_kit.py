"""Reading a model library, and choosing its section and its transistor."""

from dataclasses import dataclass
from pathlib import Path

from .._readers._text import FilePath
from .._records._values import InputError, Polarity
from ._devices import Device, as_transistor, find_devices, option_scale
from ._files import Files
from ._scopes import Scope, top_scope
from ._statements import Statement
from ._transistor import Transistor


@dataclass(frozen=True, eq=False, repr=False)
class Kit:
    """What a netlist gets from a library, or from one section of it."""

    path: Path
    section: str | None
    source: Files
    statements: list[Statement]
    top: Scope
    devices: dict[str, Device]

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(self.source.read)

    def scale(self, transistor: Transistor) -> float:
        """The `.option scale` in force in a netlist that uses this transistor."""
        return 1e-6 if transistor.needs_scale else option_scale(self.top)

    def names(self, polarity: Polarity | None = None) -> tuple[str, ...]:
        return tuple(
            name
            for name, device in self.devices.items()
            if not polarity or device.polarity in (polarity, None)
        )

    def transistor(self, name: str | None = None, polarity: Polarity | None = None) -> Transistor:
        """The transistor of that name, or the only one of that polarity."""
        device = self._device(name, polarity)
        shared_with = tuple(
            other.name
            for other in self.devices.values()
            if other is not device and other.subcircuit and other.cards[0] in device.cards
        )
        return as_transistor(device, self.top, shared_with)

    def _device(self, name: str | None, polarity: Polarity | None) -> Device:
        choices = self.names(polarity)
        kind = f"{polarity}-channel transistor" if polarity else "transistor"
        where = f"section {self.section} of {self.path}" if self.section else str(self.path)
        if not choices:
            others = f", only {', '.join(self.names())}" if self.names() else ""
            raise InputError(
                f"{where} has no {kind}{others}; give the file and section that your netlists load"
            )
        remedy = f"choose one with --transistor: {', '.join(choices)}"
        if name is not None:
            if name.lower() not in choices:
                raise InputError(f"{where} has no {kind} named {name!r}; {remedy}")
            return self.devices[name.lower()]
        # A model and the subcircuits around it are one transistor, which the outermost stands for.
        devices = [self.devices[choice] for choice in choices]
        for device in devices:
            if all(other is device or device.wraps(other) for other in devices):
                return device
        raise InputError(f"{where} has more than one {kind}; {remedy}")


def read_kit(path: FilePath, section: str | None = None) -> Kit:
    """Read a library with all that it includes. A lone section needs no name."""
    source = Files(Path(path).absolute())
    chosen = _section(Path(path), list(source.sections(source.top)), section)
    statements = source.load(chosen)
    top = top_scope(statements)
    return Kit(Path(path), chosen, source, statements, top, find_devices(top))


def _section(path: Path, choices: list[str], wanted: str | None) -> str | None:
    if wanted is None and len(choices) < 2:
        return next(iter(choices), None)
    if not choices:
        raise InputError(f"{path} has no sections; leave out --section")
    if wanted is None or wanted.lower() not in choices:
        fault = "several sections" if wanted is None else f"no section {wanted!r}"
        raise InputError(f"{path} has {fault}; choose one with --section: {', '.join(choices)}")
    return wanted.lower()
