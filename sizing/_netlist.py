"""A designed amplifier as an ngspice netlist that prints its integrated input noise."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fetnoise import physics
from fetnoise.data import Design, InputError, Polarity, SizedTransistor

# ngspice has no escapes, so whatever could end a name or a path is refused.
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_PATH = re.compile(r"[\w ./:+@~()-]+")
# The bins of a model are NAME.1, NAME.2 and so on.
_MODEL = re.compile(r"^[ \t]*\.model\s+(\S+?)(?:\.\d+)?[\s+]+([np])mos\b", re.I | re.M)
# Drain, gate and source. Each body is at its source, as when it was measured.
_NODES = ("mirror inp tail", "out inn tail", "mirror mirror {0}", "out mirror {0}")

# The lines of a transistor, between its drain, gate and source.
Instance = Callable[[SizedTransistor, str, str, str], Iterable[str]]


@dataclass(frozen=True)
class Models:
    """The lines that define the models. A polarity without an instance gets the design's own card.

    `scale` is the factor by which ngspice multiplies every W and L, once it has read those lines.
    """

    lines: Sequence[str] = ()
    instances: Mapping[Polarity, Instance] = field(default_factory=dict)
    scale: float = 1.0


def _mosfet(model: str, scale: float = 1.0) -> Instance:
    def lines(sized: SizedTransistor, drain: str, gate: str, source: str) -> list[str]:
        size = f"w={sized.width_um / scale:.6g}u l={sized.length_um / scale:.6g}u"
        return [f"{sized.name} {drain} {gate} {source} {source} {model} {size}"]

    return lines


def _own_card(name: str, polarity: Polarity, bias: physics.SaturatedBias) -> list[str]:
    card = physics.bsim4_parameters(bias, 1 if polarity == "n" else -1)
    values = " ".join(f"{key}={value:.7g}" for key, value in card.items())
    return [
        "* This card holds at this bias and temperature only.",
        f".model {name} {polarity}mos level=54 version=4.8",
        *(f"+ {line}" for line in textwrap.wrap(values, 90, break_on_hyphens=False)),
    ]


def includable(file: Path, has_section: bool = False) -> Path:
    """The whole path, if a netlist can name it. ngspice cuts that of a section at a space."""
    path = file.resolve().as_posix()
    if not _PATH.fullmatch(path) or "--" in path or (has_section and " " in path):
        signs = "spaces or special signs" if has_section else "special signs"
        raise InputError(f"ngspice cannot include {path!r}: use a path without {signs}")
    return Path(path)


def included_models(files: Sequence[Path], names: Mapping[Polarity, str | None]) -> Models:
    """The user's files. A name that is not given is that of their only model of its polarity."""
    lines, defined = [], []
    for file in files:
        path = includable(file).as_posix()
        if not file.is_file():
            raise InputError(f"{file}: no such model file")
        lines.append(f'.include "{path}"')
        defined += _MODEL.findall(file.read_text(encoding="utf-8", errors="replace"))
    chosen = {}
    for polarity, name in names.items():
        found = sorted({each.lower() for each, kind in defined if kind.lower() == polarity})
        if name is None and len(found) != 1:
            raise InputError(
                f"{', '.join(map(str, files))}: {len(found)} {polarity}mos models are defined; "
                f"name one with --{polarity}mos"
            )
        chosen[polarity] = name = found[0] if name is None else name
        if not _NAME.fullmatch(name):
            raise InputError(f"{name!r} is not a model's name: use letters, digits, _ . and -")
        if name.lower() not in found and name.lower() in (each.lower() for each, _ in defined):
            raise InputError(f"the model {name} is not {polarity}mos: check --nmos and --pmos")
    return Models(lines, {polarity: _mosfet(name) for polarity, name in chosen.items()})


def circuit_lines(design: Design, amplifier: physics.SizedAmplifier, models: Models) -> list[str]:
    """All but the analysis. The source `Vin` drives the amplifier, whose output is `out`."""
    definitions, instances = list(models.lines), dict(models.instances)
    for sized, bias in zip(design.transistors[::2], (amplifier.pair, amplifier.load), strict=True):
        if sized.polarity not in instances:
            name = f"designed_{sized.polarity}"
            definitions += _own_card(name, sized.polarity, bias)
            instances[sized.polarity] = _mosfet(name, models.scale)
    low, high = design.budget.band_low_hz, design.budget.band_high_hz
    p_input = design.transistors[0].polarity == "p"
    transistors = [
        line
        for each, nodes in zip(design.transistors, _NODES, strict=True)
        for line in instances[each.polarity](each, *nodes.format("0" if p_input else "vdd").split())
    ]
    return [
        "* Differential pair with a mirror load, sized by fetnoise",
        f"* Predicted input noise: {design.noise_v.value:.4g} V rms, {low:g} to {high:g} Hz",
        *definitions,
        f".temp {design.temperature_k - 273.15:.6g}",
        ".options gmin=1e-15 abstol=1e-15 reltol=1e-5",
        f"Vdd vdd 0 {design.budget.supply_v:.6g}",
        f"Vcm cm 0 {design.common_mode_v:.6g}",
        "Vin in 0 dc 0 ac 1",
        "Ep inp cm in 0 0.5",
        "En inn cm in 0 -0.5",
        f"Itail {'vdd tail' if p_input else 'tail 0'} {design.bias_current_a:.6g}",
        *transistors,
        "* In place of feedback: a noiseless load holds the output at the mirror's voltage.",
        f"Ghold out 0 out mirror {design.transistors[2].transconductance_s.value / 100:.3g}",
    ]


def amplifier_netlist(design: Design, amplifier: physics.SizedAmplifier, models: Models) -> str:
    low, high = design.budget.band_low_hz, design.budget.band_high_hz
    # A logarithmic sweep may stop up to one step short of the band's end.
    steps = "lin 400" if high < 10 * low else f"dec {math.ceil(2000 / math.log10(high / low))}"
    lines = [
        *circuit_lines(design, amplifier, models),
        ".control",
        "unset sqrnoise",
        f"noise v(out) Vin {steps} {low:.9g} {high:.9g}",
        "print inoise_total",
        "if $?batchmode",
        "quit",
        "end",
        ".endc",
        ".end",
    ]
    return "\n".join(lines) + "\n"
