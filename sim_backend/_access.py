"""A channel behind its access resistance, half of it at the source and half at the drain.

Voltages are those of an n-channel device, from the source's terminal.
"""

from dataclasses import dataclass

import numpy as np

from fetnoise.physics import Array, ChargeSheet, Values

_STEP_V = 1e-5
_MAX_ITERATIONS = 60


@dataclass(frozen=True)
class InnerBias:
    """The channel's own bias, and how noise gets from there to the terminals."""

    # The gate, the drain and the body, from the channel's end of the source.
    voltages: tuple[Values, Values, Values]
    # The share of a change in the channel's current that the resistance's feedback leaves.
    passed: float
    # In S²: current noise for each V²/Hz that the two halves make together, independently.
    pickup: float


@dataclass(frozen=True)
class AccessedChannel:
    sheet: ChargeSheet
    ohms: float

    def current(self, gate: Values, drain: Values, body: float) -> Array:
        """In A: the current that the channel carries on what its own drop leaves it."""
        unhindered = self.sheet.current(gate, drain, body)
        if not self.ohms:
            return unhindered

        def excess(amperes: Array) -> Array:
            return self.sheet.current(*self._inner(amperes, gate, drain, body)) - amperes

        # False position in its Illinois form, on whole arrays. The root lies between no current
        # and the lesser of what the channel and the resistance would each carry alone.
        far, at_far = np.zeros_like(unhindered), unhindered
        near = np.copysign(np.minimum(abs(unhindered), np.abs(drain) / self.ohms), unhindered)
        at_near = excess(near)
        for _ in range(_MAX_ITERATIONS):
            span = at_near - at_far
            step = at_near * ((near - far) / np.where(span == 0, np.inf, span))
            if np.all(abs(step) <= 1e-12 * abs(near)):
                break
            at_next = excess(near - step)
            crossed = np.sign(at_next) != np.sign(at_near)
            far, at_far = np.where(crossed, near, far), np.where(crossed, at_near, at_far / 2)
            near, at_near = near - step, at_next
        return near

    def linearise(self, gate: float, drain: float, body: float) -> InnerBias:
        """The channel's bias at these terminal voltages."""
        amperes = self.current(gate, drain, body) if self.ohms else 0.0
        voltages = inner_gate, inner_drain, inner_body = self._inner(amperes, gate, drain, body)
        steps = np.array([-_STEP_V, _STEP_V])
        moved = (
            self.sheet.current(inner_gate + steps, inner_drain + steps, inner_body + steps),
            self.sheet.current(inner_gate, inner_drain + steps, inner_body),
        )
        of_source, of_drain = (float(above - below) / (2 * _STEP_V) for below, above in moved)
        passed = 1 / (1 + (of_source + of_drain) * self.ohms / 2)
        return InnerBias(voltages, passed, passed**2 * (of_source**2 + of_drain**2) / 2)

    def _inner(
        self, amperes: Values, gate: Values, drain: Values, body: float
    ) -> tuple[Values, Values, Values]:
        drop = amperes * self.ohms / 2
        return gate - drop, drain - 2 * drop, body - drop
