"""Which gain applies: the one that was given, or the one that a file's header states."""

from typing import NamedTuple

from fetnoise.data import Calibration, Flags, GainTable, Spectrum, flag, parse_gain

# A header gives the nominal gain, from which a calibrated one may differ this much.
_TOLERANCE = 1.05


class AppliedGain(NamedTuple):
    table: GainTable | None
    flags: Flags = ()
    # What the floor would read at this gain, over what it reads at its own.
    floor_scale: float = 1.0


def applied_gain(spectrum: Spectrum, calibration: Calibration) -> AppliedGain:
    of_floor = calibration.floor.stated_gain if calibration.floor else ""
    chosen = _chosen(spectrum, calibration.gain, spectrum.stated_gain or of_floor)
    if not (of_floor and spectrum.stated_gain) or of_floor == spectrum.stated_gain:
        return chosen
    own, other = parse_gain(spectrum.stated_gain), parse_gain(of_floor)
    scale = float(own.gain[0] / other.gain[0]) ** 2 if own and other else None
    if scale and abs(scale - 1) < 1e-9:
        return chosen
    differs = flag("floor_other_gain", f"{of_floor} against {spectrum.stated_gain}")
    return AppliedGain(chosen.table, (*chosen.flags, differs), scale or 1.0)


def _chosen(spectrum: Spectrum, given: GainTable | None, text: str) -> AppliedGain:
    if given and spectrum.quantity == "sid" and (given.is_flat or given.unit == "V/A"):
        return AppliedGain(None, (flag("gain_not_applied", _described(given)),))
    if not text:
        return AppliedGain(given)
    stated = parse_gain(text)
    if given is None:
        said = flag("gain_from_header", text) if stated else flag("gain_unclear", text)
        return AppliedGain(stated, (said,))
    both = f"{_described(given)} against {text}"
    if stated is None:
        return AppliedGain(given, (flag("gain_unchecked", both),))
    near = given.gain.min() / _TOLERANCE <= stated.gain[0] <= given.gain.max() * _TOLERANCE
    if not near:
        return AppliedGain(given, (flag("gain_contradicts_header", both),))
    # Of two equal gains, one that is a bare number takes the other's unit.
    unit = "V/A" if "V/A" in (given.unit, stated.unit) else "V/V"
    if unit != given.unit:
        given = GainTable(given.frequency, given.gain, given.relative_sigma, unit)
    return AppliedGain(given)


def _described(table: GainTable) -> str:
    return f"{'' if table.is_flat else 'up to '}{table.gain.max():g} {table.unit}"
