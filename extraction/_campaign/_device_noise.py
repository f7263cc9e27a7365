"""Each device's own row: which transistor it is, and its noise at each of its conditions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fetnoise.data import DeviceCondition, DeviceResult, Estimate, flag
from .._stats._random_effects import Rows
from ._conditions import Condition, Family, family_numbers, others_flag
from ._derived import NF_UNIT
from ._pooled_noise import total_noise
from ._trend_points import Fields


def number_dies(devices: Iterable[DeviceResult]) -> Rows:
    """For each device, the first row that has its name, size and place."""
    identities = (
        # Python gives -1 and -2 one hash, so the place goes in as text.
        hash(repr((d.device, d.width_um, d.length_um, d.lot, d.wafer, d.die_x, d.die_y)))
        for d in devices
    )
    _, first, which = np.unique(
        np.fromiter(identities, np.int64), return_index=True, return_inverse=True
    )
    return first[which]


def with_pooled_noise(
    devices: Sequence[DeviceResult], families: Sequence[Family]
) -> Iterator[DeviceResult]:
    family_of = family_numbers(families)
    for row, device in enumerate(devices):
        conditions = families[family_of[row]].conditions_of(np.array([row]))
        first, *others = [_at(each) for each in conditions] or [DeviceCondition()]
        flags = device.flags + first.flags + others_flag(conditions)
        if not first.nf_v2um2:
            flags += (flag("no_nf", "no point of this device gave one that can be trusted"),)
        fields: Fields = vars(first) | {"flags": flags, "other_conditions": tuple(others)}
        yield replace(device, **fields)


def _at(condition: Condition) -> DeviceCondition:
    value, sigma, spread = (
        float(condition.noise[name][0]) for name in ("nf", "nf_sigma", "nf_spread")
    )
    nf = None if math.isnan(value) else Estimate(value, value * sigma, NF_UNIT)
    flags: list[str] = []
    fields = total_noise(condition, nf, flags)
    return DeviceCondition(
        nf_v2um2=nf, nf_spread=None if math.isnan(spread) else spread, **fields, flags=tuple(flags)
    )
