"""The two netlists. Each holds many transistors of one temperature, with their own sources."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Array, Transistor
from ._run import Ngspice, NgspiceError
from ._values import CardBias, CardNoise, LeftOut

# Where a sweep's samples lie, as shares of its span.
STEPS = np.linspace(0, 1, 129)
_FLICKER = re.compile(r"(onoise[._](?:[a-z]\.x|m)dut(\d+)(?:\..*)?)[._]1overf")


@dataclass(frozen=True)
class Probe:
    """A transistor with its gate at `gate_v`. A sweep raises the gate from there by `span_v`."""

    bias: CardBias
    gate_v: float
    span_v: float = 0.0

    @property
    def celsius(self) -> float:
        """Rounded, so that a thermometer's last digits do not ask for a run of their own."""
        return round(self.bias.temperature_k - 273.15, 1)


@dataclass(frozen=True)
class Circuits:
    """A transistor of the library whose whole text is `library`."""

    ngspice: Ngspice
    transistor: Transistor
    library: str

    def sweep(self, probes: Sequence[Probe]) -> list[Array]:
        """The drain current at each of `STEPS`."""
        saved = [f"save i(vdutd{n})" for n in range(len(probes))]
        commands = [*saved, f"dc vdutstep 0 1 {STEPS[1]}", "write dc.raw"]
        found = self._run(probes, [], commands)["dc"]
        return [self._drain(found, n) for n in range(len(probes))]

    def noise(self, probes: Sequence[Probe]) -> list[CardNoise | LeftOut]:
        # One output sums all drain currents, and ngspice lists what each element adds to it.
        chain = [
            f"hdut{n} dutsum{n} {f'dutsum{n - 1}' if n else 0} vdutd{n} 1"
            for n in range(len(probes))
        ]
        commands = [
            *("op", "write op.raw", "ac lin 1 1 1", "write ac.raw", "set sqrnoise"),
            f"noise v(dutsum{len(probes) - 1}) vdutg0 dec 1 1 10 1",
            *("setplot previous", "write noise.raw"),
        ]
        found = self._run(probes, chain, commands)
        elements: dict[int, dict[str, tuple[float, Array]]] = defaultdict(dict)
        for name, flicker in found["noise"].items():
            if match := _FLICKER.fullmatch(name):
                white = float(found["noise"][match[1]][-1] - flicker[-1])
                elements[int(match[2])][match[1][len("onoise.") :]] = white, flicker
        return [self._read(n, probe, found, elements[n]) for n, probe in enumerate(probes)]

    def _read(
        self,
        number: int,
        probe: Probe,
        found: Mapping[str, Mapping[str, Array]],
        elements: Mapping[str, tuple[float, Array]],
    ) -> CardNoise | LeftOut:
        channel = self.transistor.mosfets(f"dut{number}")
        own = [flicker for name, (_, flicker) in elements.items() if name in channel]
        if not own:
            raise NgspiceError(
                f"ngspice lists no flicker noise for the MOSFET of {self.transistor.name!r}; "
                "check that the library runs a noise analysis by itself"
            )
        at_1_hz, at_10_hz = map(float, np.sum(own, axis=0))
        other = sum(float(each[0]) for name, (_, each) in elements.items() if name not in channel)
        white = sum(white for white, _ in elements.values())
        if not (math.isfinite(white + other + at_1_hz) and at_1_hz >= 0):
            return LeftOut("the card's noise is negative or undefined at this bias")
        return CardNoise(
            gate_v=probe.gate_v,
            current_a=float(self._drain(found["op"], number)[0]),
            transconductance_s=-float(found["ac"][f"i(vdutd{number})"][0].real),
            white=white,
            flicker=at_1_hz + other,
            exponent=math.log10(at_1_hz / at_10_hz) if at_10_hz else 1.0,
            other_flicker=other,
        )

    @property
    def _sign(self) -> int:
        return 1 if self.transistor.polarity == "n" else -1

    def _drain(self, vectors: Mapping[str, Array], number: int) -> Array:
        return -self._sign * vectors[f"i(vdutd{number})"]

    def _run(
        self, probes: Sequence[Probe], extra: list[str], commands: list[str]
    ) -> dict[str, dict[str, Array]]:
        lines = ["fetnoise", ".include library.lib", "vdutstep dutstep 0 0"]
        for n, probe in enumerate(probes):
            bias, sign = probe.bias, self._sign
            lines += [
                self.transistor.instance(
                    f"dut{n}",
                    f"dutd{n}",
                    f"dutg{n}",
                    "0",
                    f"dutb{n}",
                    bias.width_um,
                    bias.length_um,
                ),
                f"vdutd{n} dutd{n} 0 {sign * bias.drain_v:.12g}",
                f"vdutb{n} dutb{n} 0 {sign * bias.body_v:.12g}",
                f"vdutg{n} dutg{n} dute{n} dc {sign * probe.gate_v:.12g} ac 1",
                f"edut{n} dute{n} 0 dutstep 0 {sign * probe.span_v:.12g}",
            ]
        # Options that are set here win over the library's. The default gmin leaks picoamperes.
        options = f"option temp={probes[0].celsius} reltol=1e-6 gmin=1e-15"
        # A library's `savecurrents` asks for vectors that some analyses lack; `delete` undoes it.
        lines += [*extra, ".control", options, "delete all", *commands, "quit", ".endc", ".end", ""]
        return self.ngspice.run("\n".join(lines), {"library.lib": self.library})
