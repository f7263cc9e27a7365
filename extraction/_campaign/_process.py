"""From devices to the process."""

import math

import numpy as np

from fetnoise.data import Flags, ProcessResult, flag
from .._stats._random_effects import Regression, pool
from ._bias_groups import body_groups, is_unbiased
from ._conditions import Family, others_flag
from ._digest import Digest, having
from ._pooled_noise import pooled_noise

_OTHER_LINE = 0.15
_SWEPT = ("n", "threshold", "specific", "threshold_v")


def summarise_process(family: Family, devices: Digest) -> ProcessResult:
    """The noise is that of the family's main condition."""
    assert family.polarity
    flags = list(others_flag(family.conditions))
    noise = pooled_noise(family.conditions[0], flags) if family.conditions else {}
    if family.conditions:
        flags += oxides_flag(devices, family.conditions[0].noise)
    swept = at_one_body_bias(devices[family.rows], flags)
    n = pool(np.log(swept["n"]), swept["n_sigma"])
    on_line, off_line = _on_one_line(swept)
    flags += off_line
    threshold, specific = _per_square(on_line, "threshold"), _per_square(on_line, "specific")
    needed = {"Nf": noise.get("nf_v2um2"), "n": n, "threshold current and a size": threshold}
    for name, found in needed.items():
        if not found:
            flags.append(flag("not_pooled", f"{family.polarity}-channel {name}"))
    voltage = pool(on_line["threshold_v"], on_line["threshold_v_error"])
    return ProcessResult(
        polarity=family.polarity,
        temperature_k=family.kelvin,
        devices=len(family.rows),
        **noise,
        n=n.level("1") if n else None,
        n_spread=n.spread if n else None,
        threshold_current_per_square_a=threshold.level("A") if threshold else None,
        threshold_current_spread=threshold.spread if threshold else None,
        specific_current_per_square_a=specific.level("A") if specific else None,
        threshold_voltage_v=voltage.constant("V") if voltage else None,
        flags=tuple(flags),
    )


def at_one_body_bias(devices: Digest, flags: list[str]) -> Digest:
    """The devices swept with no body bias, or else those at the commonest. This adds to `flags`."""
    swept = devices[np.isfinite([devices[name] for name in _SWEPT]).any(axis=0)]
    body = swept["sweep_body"]
    if is_unbiased(body).all():
        return devices
    rows = max(body_groups(body), key=lambda rows: (is_unbiased(body[rows]).all(), len(rows)))
    volts = np.median(np.nan_to_num(body[rows]))
    flags.append(flag("sweeps_body_biased", f"{len(rows)} of {len(swept)}, at {volts:.3g} V"))
    return swept[rows]


def oxides_flag(devices: Digest, noise: Digest) -> Flags:
    oxides = having(devices[["oxide"]][noise["device"].astype(np.intp)], "oxide")["oxide"]
    if len(set(oxides)) < 2:
        return ()
    return (flag("oxides_pooled", f"{oxides.min():g} to {oxides.max():g} nm"),)


def _per_square(devices: Digest, current: str) -> Regression | None:
    return pool(np.log(devices[current] / devices["squares"]), devices[f"{current}_sigma"])


def _on_one_line(devices: Digest) -> tuple[Digest, Flags]:
    """Leave the shortest devices out of I_T against W/L if they follow a line of their own."""
    length = having(devices, "length")["length"].min(initial=math.inf)
    shortest = devices["length"] == length
    short, rest = (_per_square(devices[some], "threshold") for some in (shortest, ~shortest))
    if short and rest and rest.spread is not None:
        own, usual = short.level("A"), rest.level("A")
        scatter = math.hypot(own.relative_sigma, usual.relative_sigma, rest.spread)
        if abs(math.log(own.value / usual.value)) > max(_OTHER_LINE, 3 * scatter):
            detail = f"{own.value:.3g} A at {length:g} um"
            return devices[~shortest], (flag("short_devices_differ", detail),)
    return devices, ()
