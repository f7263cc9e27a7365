"""What the stores of a merge hold: which devices are one, and whether anything is there twice."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fetnoise.data import (
    Array,
    Calibration,
    Device,
    Flags,
    InputError,
    Location,
    Packed,
    Point,
    SourceStore,
    Spool,
    Store,
    Sweep,
    flag,
    operating_fields,
    plain_blanks,
    temperature_levels,
)

FACTS = ("polarity", "width_um", "length_um", "oxide_thickness_nm")
# A size that one file gave in metres differs in its last digits from one typed in µm.
_SAME_SIZE = 1e-6


class Member(NamedTuple):
    """A device's row in one of the stores."""

    store: int
    row: int


@dataclass(frozen=True)
class Surveyed:
    place: Location
    devices: Sequence[Device]
    # Where its sources start among those of the merged store.
    first_source: int
    bench_kelvin: float | None


class Survey:
    """Keeps a few numbers of each device and point in memory. The sweeps wait in a spool."""

    def __init__(self) -> None:
        self.stores: list[Surveyed] = []
        self.sources: list[SourceStore] = []
        self._spool = Spool()
        self._namesakes: dict[object, dict[Member, float | None]] = defaultdict(dict)
        # The store in which each spectrum, and each whole source, was first met.
        self._met: dict[object, int] = {}

    def add(self, place: Location) -> None:
        number = len(self.stores)
        with Store(place) as store:
            about, devices = store.provenance(), Packed(self._spool, store.each_device())
            self.stores.append(Surveyed(place, devices, len(self.sources), about.temperature_k))
            whole, identities = hashlib.sha256(), []
            for row, device in enumerate(devices):
                identities.append(identity(device))
                kelvin = stated(device, "temperature_k")
                self._namesakes[identities[-1]][Member(number, row)] = kelvin
                readings = (sweep.drain_current for sweep in device.sweeps)
                whole.update(_digest((identities[-1], kelvin), *readings))
            calibrations = store.count(Calibration)
            for point in store.each_point():
                _check_rows(point, len(devices), calibrations, place)
                whole.update(self._meet_point(point, identities))
            flags = _replaced_calibration(store)
            own = SourceStore(
                **{name: value for name, value in vars(about).items() if name != "sources"},
                file=place.name,
                points=store.count(Point),
                fingerprint=whole.hexdigest(),
            )
        first, *others = about.sources or (own,)
        for source in (replace(first, flags=first.flags + flags), *others):
            self._meet(source.fingerprint, f"the data of {source.file}")
            self.sources.append(source)

    def joined_devices(self) -> Iterator[tuple[Device, list[Member]]]:
        """As in an import, one name is another device on another die or at another temperature."""
        for kelvins in self._namesakes.values():
            levels, groups = temperature_levels(kelvins.values()), defaultdict(list)
            several = len(set(levels.values())) > 1
            for member, kelvin in kelvins.items():
                groups[levels.get(kelvin) if several else None].append(member)
            for members in groups.values():
                yield (
                    _joined([(self.stores[n], self.stores[n].devices[row]) for n, row in members]),
                    members,
                )

    def _meet_point(self, point: Point, identities: Sequence[tuple[Any, ...]]) -> bytes:
        if point.spectrum is None:
            return b""
        if point.device is None:
            return _digest(point.resistor_ohm, point.spectrum.density)
        own = identities[point.device]
        digest = _digest((own, operating_fields(point)), point.spectrum.density)
        named = f" ({point.spectrum.origin})" if point.spectrum.origin else ""
        self._meet(digest, f"the same spectrum of {own[0]!r}{named}")
        return digest

    def _meet(self, key: object, what: str) -> None:
        latest = len(self.stores) - 1
        if (first := self._met.setdefault(key, latest)) != latest:
            raise InputError(
                f"{self.stores[first].place} and {self.stores[latest].place} both hold {what}, "
                "which would count twice: give each measurement once"
            )


def identity(device: Device) -> tuple[Any, ...]:
    names = map(plain_blanks, (device.name, device.lot, device.wafer))
    return *names, device.die_x, device.die_y


def stated(device: Device, name: str) -> Any:
    """What the manifest or the plan said of a device, or else one of its sweeps' files."""
    values = (getattr(each, name, None) for each in (device, *device.sweeps))
    return next(filter(None, values), None)


def same_fact(one: Any, other: Any) -> bool:
    return one == other if isinstance(one, str) else math.isclose(one, other, rel_tol=_SAME_SIZE)


def on_its_own_bench(point: Point, bench_kelvin: float | None) -> Point:
    """A self-test is judged at its own bench's temperature, whichever store it goes into."""
    if point.device is not None or point.temperature_k:
        return point
    return replace(point, temperature_k=bench_kelvin)


def _digest(label: object, *arrays: Array) -> bytes:
    return hashlib.sha256(b"".join([repr(label).encode(), *(a.tobytes() for a in arrays)])).digest()


def _check_rows(point: Point, devices: int, calibrations: int, place: Location) -> None:
    for row, count in ((point.device, devices), (point.calibration, calibrations)):
        if row is not None and not 0 <= row < count:
            raise InputError(f"{place} is damaged: a point names a row that is not there")


def _replaced_calibration(store: Store) -> Flags:
    settings = store.newest_settings()
    if settings and (used := " and ".join(filter(None, (settings.calibration, settings.gain)))):
        return (flag("replacement_not_merged", f"{store.path.name} was analysed with {used}"),)
    return ()


def _joined(parts: Sequence[tuple[Surveyed, Device]]) -> Device:
    def moved(store: Surveyed, device: Device, sweep: Sweep) -> Sweep:
        return replace(
            sweep,
            temperature_k=sweep.temperature_k or device.temperature_k,
            source_store=store.first_source + (sweep.source_store or 0),
        )

    sweeps = [moved(store, device, sweep) for store, device in parts for sweep in device.sweeps]
    # n follows from the temperature, so that of a device with a sweep comes first.
    by_sweep = sorted((device for _, device in parts), key=lambda device: not device.sweep)
    return replace(
        parts[0][1],
        replaced_sweeps=tuple(
            moved(store, device, sweep)
            for store, device in parts
            for sweep in device.replaced_sweeps
        ),
        **{name: _agreed(parts, name) for name in FACTS},
        temperature_k=next(filter(None, (stated(d, "temperature_k") for d in by_sweep)), None),
        flags=tuple(dict.fromkeys(each for _, device in parts for each in device.flags)),
    ).with_sweeps(sweeps)


def _agreed(parts: Sequence[tuple[Surveyed, Device]], name: str) -> Any:
    known = [(store, value) for store, device in parts if (value := stated(device, name))]
    if not known:
        return None
    first, value = known[0]
    for store, other in known[1:]:
        if not same_fact(other, value):
            raise InputError(
                f"{name} of {parts[0][1].name!r} is {value} in {first.place} and {other} in "
                f"{store.place}: correct it, or give each device its own name"
            )
    return value
