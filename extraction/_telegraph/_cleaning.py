"""What the bench added to a record, its hum and its droop, and the record without them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fetnoise.data import Array, Estimate, Flags, TelegraphFit, flag
from fetnoise.dsp import Hum, find_hum
from ._coupling import SIGNIFICANT, Droop, measure_droop

# A change between two samples is a jump from this many times the median change, which is 4 σ.
_JUMP = 6.0
# The share by which a stated corner may be off, as its capacitor may.
_STATED_TOLERANCE = 0.1
# The droop is settled once a new estimate changes it by less than this share, or its error.
_SETTLED = 0.02
_NAMED_LINES = 6


@dataclass(frozen=True, eq=False)
class Cleaning:
    stretches: Sequence[Array]
    rate: float
    unit: str
    # One for each stretch, since a pause loses the phase of the mains.
    hums: Sequence[Hum | None]
    stated: Droop
    # The droop that the trace shows, where that is not the stated one.
    measured: Droop | None = None

    @classmethod
    def first(
        cls, stretches: Sequence[Array], rate: float, unit: str, coupling_hz: float | None
    ) -> "Cleaning":
        """What can be told before any trap is decoded."""
        hums = [
            find_hum(each, rate, unit) or find_hum(_without_jumps(each), rate, unit)
            for each in stretches
        ]
        return cls(stretches, rate, unit, hums, Droop(Estimate(coupling_hz or 0.0, 0.0, "Hz")))

    @property
    def droop(self) -> Droop:
        return self.measured or self.stated

    @cached_property
    def values(self) -> Array:
        """The stretches, cleaned and joined."""
        return self.droop.undone(self._without_hum(), self.rate)

    def with_hum_beside(self, switching: Array) -> "Cleaning":
        """The hum, found again without the decoded traps, which have power at its lines too."""
        ends = np.cumsum([len(each) for each in self.stretches])[:-1]
        parts = np.split(self.droop.applied(switching, self.rate), ends)
        hums = [
            find_hum(each - part, self.rate, self.unit) or hum
            for each, part, hum in zip(self.stretches, parts, self.hums, strict=True)
        ]
        return replace(self, hums=hums) if any(hums) else self

    def with_droop_after(self, switching: Array) -> "Cleaning":
        """With the droop after the decoded steps; this same object if that changes nothing."""
        settled = self._with_droop(switching)
        if settled.measured or self.measured:
            return settled
        # The fit may have followed a strong droop with the small steps of false traps.
        jumps = np.diff(switching, prepend=switching[0])
        large = abs(jumps) > np.quantile(abs(jumps[jumps != 0]), 0.98) / 2
        return self._with_droop(np.cumsum(jumps * large)) if jumps[~large].any() else self

    def _with_droop(self, switching: Array) -> "Cleaning":
        found = measure_droop(self._without_hum(), switching, self.rate)
        if found is None:
            return self
        corner, stated = found.corner_hz, self.stated.corner_hz.value
        allowed = max(SIGNIFICANT * corner.sigma, _STATED_TOLERANCE * stated, found.negligible_hz)
        # A low-pass filter's tail reads as a corner below zero.
        corner = replace(corner, value=max(corner.value, 0.0))
        if abs(corner.value - stated) < allowed:
            return replace(self, measured=None) if self.measured else self
        before = self.droop.corner_hz.value
        if self.measured and abs(corner.value - before) < max(corner.sigma, _SETTLED * before):
            return self
        return replace(self, measured=replace(found, corner_hz=corner))

    def named_in(self, result: TelegraphFit) -> TelegraphFit:
        """The result, with what was taken out before its fit."""
        result = replace(result, flags=self._droop_flags() + result.flags)
        if not self.droop.zero_hz and (self.measured or self.stated.corner_hz.value):
            result = replace(result, coupling_hz=self.droop.corner_hz)
        hum = max(filter(None, self.hums), key=lambda each: len(each.wave), default=None)
        if hum is None:
            return result
        lines = ", ".join(f"{line.frequency_hz:.1f}" for line in hum.lines[:_NAMED_LINES])
        more = " and more" if len(hum.lines) > _NAMED_LINES else ""
        removed = flag("hum_removed", f"{hum.rms.value:.2g} {self.unit} rms at {lines} Hz{more}")
        return replace(
            result,
            hum_hz=hum.frequency_hz,
            hum_rms=hum.rms,
            hum_lines=hum.lines,
            flags=(removed, *result.flags),
        )

    def _droop_flags(self) -> Flags:
        if self.measured is None:
            return ()
        corner, zero = self.measured.corner_hz.value, self.measured.zero_hz
        if zero:
            time_s = 1 / (2 * np.pi * (zero + corner))
            detail = f"to {zero / (zero + corner):.0%}, with a time constant of {time_s:.2g} s"
            return (flag("steps_sag", detail),)
        stated = self.stated.corner_hz.value
        instead = f", not the {stated:.3g} Hz stated" if stated else ""
        return (flag("ac_coupled", f"at {corner:.3g} Hz{instead}"),)

    def _without_hum(self) -> Array:
        parts = [
            each - hum.wave if hum else each
            for each, hum in zip(self.stretches, self.hums, strict=True)
        ]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]


def _without_jumps(samples: Array) -> Array:
    """In a short record, large traps would hide the hum's lines."""
    changes = np.diff(samples, prepend=samples[:1])
    return np.cumsum(changes * (abs(changes) <= _JUMP * np.median(abs(changes))))
