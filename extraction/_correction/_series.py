"""What lies in series with the channel on a current preamplifier's bench.

The preamplifier's input resistance and the drain's filter both feed the device's current back
against it, so that 1/|1 + x + y/(1 + jωτ)|² of its noise arrives. x is the point's `loading`, y
its `filter_loading`, and τ the filter's time constant.
"""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Array, Point

# How well the plan is taken to know the time constant, which a film capacitor sets.
_TIME_CONSTANT_ERROR = 0.05


@dataclass(frozen=True)
class Series:
    # The device's noise for each unit that arrives.
    factor: Array
    # The filter resistor's own noise, as if it were the device's.
    noise: Array
    # For each thing in doubt, the shares by which one standard deviation moves those two.
    doubts: list[tuple[Array, Array]]


def in_series(point: Point, frequency: Array) -> Series:
    at_input, of_filter = point.loading, point.filter_loading
    passed = 1 / (1 + 1j * math.tau * (point.filter_time_s or 0.0) * frequency)
    y = of_filter.value if of_filter else 0.0
    feedback = 1 + (at_input.value if at_input else 0.0) + y * passed
    nothing, doubts = np.zeros_like(frequency), []
    if at_input:
        doubts.append((2 * (at_input.sigma / feedback).real, nothing))
    if of_filter and y:
        share = 2 * of_filter.relative_sigma
        doubts.append((share * (y * passed / feedback).real, nothing + share))
        # This is the change of ln(passed) with ln τ.
        slower = 2 * _TIME_CONSTANT_ERROR * (passed - 1)
        doubts.append(((slower * y * passed / feedback).real, slower.real))
    return Series(np.abs(feedback) ** 2, (point.filter_noise or 0.0) * np.abs(passed) ** 2, doubts)
