"""A kit's transistor at measured biases, worked out by ngspice from the kit's own card."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fetnoise.data import Array, Kit, Noise, Transistor, scratch_text
from ._basis import TRIALS, solve_basis
from ._batches import require_any, run_each
from ._circuits import Circuits, Probe
from ._curves import currents_at_gates, set_gates
from ._run import Ngspice, NgspiceError
from ._values import CardBasis, CardBias, CardNoise, LeftOut

_REPEATS = 1e-4
_MATCHES = 0.01
# Below this d(ln I)/d(ln V_GS), an error in the card's current more than doubles in the gate.
_LEAST_SLOPE = 0.5


class Evaluator:
    """Answers come in the order of the biases. A bias that has none gets the reason."""

    def __init__(self, ngspice: Ngspice, kit: Kit, transistor: Transistor) -> None:
        self._ngspice, self._kit, self.transistor = ngspice, kit, transistor
        self._unchanged = self._circuits(None)

    def currents(self, biases: Sequence[CardBias]) -> Array:
        """The drain current in amperes at each gate voltage, or NaN where the card has none."""
        return currents_at_gates(self._unchanged, biases)

    def noise(self, biases: Sequence[CardBias]) -> list[CardNoise | LeftOut]:
        """The noise of the library as it is."""
        probes = set_gates(self._unchanged, biases)
        found = run_each(self._unchanged.noise, [p for p in probes if isinstance(p, Probe)])
        self._require_repeats(require_any(found))
        return [p if isinstance(p, LeftOut) else _judged(p.bias, found[p]) for p in probes]

    def basis(self, biases: Sequence[CardBias]) -> list[CardBasis | LeftOut]:
        """That noise, and what gives the flicker noise for any NOIA, NOIB and NOIC."""
        kit = self.noise(biases)
        probes = {
            n: Probe(bias, each.gate_v)
            for n, (bias, each) in enumerate(zip(biases, kit, strict=True))
            if isinstance(each, CardNoise)
        }
        runs = [run_each(self._circuits(trial).noise, probes.values()) for trial in TRIALS]
        return [
            each if isinstance(each, LeftOut) else _solved(each, [run[probes[n]] for run in runs])
            for n, each in enumerate(kit)
        ]

    def _circuits(self, noise: Noise | None) -> Circuits:
        library = scratch_text(self._kit, self.transistor, noise)
        return Circuits(self._ngspice, self.transistor, library)

    def _require_repeats(self, found: Mapping[Probe, CardNoise | LeftOut]) -> None:
        """A second run shows global variation. Twins show mismatch, even with a fixed seed."""
        first = next(((p, x) for p, x in found.items() if isinstance(x, CardNoise)), None)
        if first is None:
            return
        probe, noise = first
        for again in self._unchanged.noise([probe, probe]):
            if not (
                isinstance(again, CardNoise)
                and math.isclose(again.current_a, noise.current_a, rel_tol=_REPEATS, abs_tol=1e-14)
                and math.isclose(again.flicker, noise.flicker, rel_tol=_REPEATS)
            ):
                raise NgspiceError(
                    f"the card of {self.transistor.name!r} does not repeat: the same transistor "
                    "gave two results, so the kit's random variation is on. Choose a section "
                    "without it, or use a file that includes the kit and then sets its switches "
                    "to zero, as `.param sw_stat_mismatch=0 sw_stat_global=0` does for GF180MCU "
                    "and `.param mc_mm_switch=0 mc_pr_switch=0` for SKY130"
                )


def _judged(bias: CardBias, noise: CardNoise | LeftOut) -> CardNoise | LeftOut:
    if isinstance(noise, LeftOut) or bias.current_a is None:
        return noise
    if not math.isclose(noise.current_a, bias.current_a, rel_tol=_MATCHES):
        return LeftOut(f"the card gave {noise.current_a:.3g} A in place of {bias.current_a:.3g} A")
    # A native transistor conducts near zero gate voltage, where the slope needs a scale.
    slope = noise.transconductance_s * max(abs(noise.gate_v), 1.0) / noise.current_a
    return replace(noise, poorly_matched=bool(slope < _LEAST_SLOPE))


def _solved(kit: CardNoise, trials: list[CardNoise | LeftOut]) -> CardBasis | LeftOut:
    failed = next((each for each in trials if isinstance(each, LeftOut)), None)
    return failed or solve_basis(kit, [each for each in trials if isinstance(each, CardNoise)])
