"""The true values that a measurement of a simulated transistor should find."""

from dataclasses import dataclass, replace

from fetnoise.physics import REFERENCE_HZ, Array
from ._options import Trap
from ._population import BiasedTraps

# An oxide trap that switches more often in a second is drawn as Gaussian noise.
_MOST_SWITCHES = 1e6


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The noise-free model at one bias, seen from the terminals.

    `white`, `flicker` and `access_flicker`, the access resistance's part of `flicker`, are in
    A²/Hz, the last two at 1 kHz. With random `traps`, `flicker` and `nf_v2um2` are the means over
    all dies, and `density` is this die's own. `oxide_traps` has the times and the step of each of
    the transistor's oxide traps at this bias. They are part of `density`, but not of `flicker`.
    """

    gate_voltage_v: float
    transconductance_s: float
    white: float
    flicker: float
    exponent: float
    nf_v2um2: float
    body_voltage_v: float
    flat_band_v2um2: float
    trap_density_per_ev_cm3: float
    omega_per_v: float
    mobility_reduction_per_v: float
    access_ohm: float
    access_ohm2: float
    access_flicker: float
    traps: BiasedTraps | None
    drain_current_a: float
    oxide_traps: tuple[Trap, ...]

    def density(self, frequency: Array) -> Array:
        """The drain current's noise in A²/Hz, at frequencies above zero."""
        shape = (REFERENCE_HZ / frequency) ** self.exponent
        level = self.white + sum(
            each.density(self.drain_current_a, frequency) for each in self.oxide_traps
        )
        if self.traps is None:
            return level + self.flicker * shape
        return level + self.access_flicker * shape + self.traps.density(frequency)

    def part_steps(self, current: float, fastest_hz: float) -> tuple["Truth", tuple[Trap, ...]]:
        """The noise to draw as Gaussian, and the traps to draw as steps of `current`."""
        rest, largest = None, tuple[Trap, ...]()
        if self.traps is not None:
            rest, largest = self.traps.part_largest(abs(current), fastest_hz)
        fast = tuple(each for each in self.oxide_traps if each.switches_per_s > _MOST_SWITCHES)
        slow = tuple(each for each in self.oxide_traps if each not in fast)
        return replace(self, traps=rest, oxide_traps=fast), largest + slow
