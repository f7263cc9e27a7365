"""Which calibration may correct which spectrum. `refusal` opens the message if none may."""

from collections.abc import Iterable, Sequence

from fetnoise.data import Calibration, GainTable, InputError, Spectrum, parse_gain


def matching_calibration(
    own: Calibration, offered: Sequence[Calibration], refusal: str
) -> Calibration:
    same = [each for each in offered if each.amperes_per_volt == own.amperes_per_volt]
    if len(same) != 1:
        raise InputError(f"{refusal}: it has {len(same)} calibrations for that bench and range")
    if difference := same[0].difference_from(own.conditions):
        raise InputError(f"{refusal}: it was made with {difference}")
    return same[0]


def require_one_gain_like(table: GainTable, own: Iterable[Calibration], refusal: str) -> None:
    if [each.gain.unit for each in own if each.gain] not in ([], [table.unit]):
        raise InputError(refusal)


def require_same_chain(spectrum: Spectrum, calibration: Calibration, gain_name: str) -> None:
    floor, table = calibration.floor, calibration.gain
    if floor and (floor.normalised or (floor.quantity == "sid") != (spectrum.quantity == "sid")):
        raise InputError(
            f"{floor.origin} is in {floor.unit} and {spectrum.origin} in {spectrum.unit}: the "
            "floor must be measured at the same point of the chain"
        )
    if table and table.is_flat and spectrum.quantity == "sid":
        raise InputError(
            f"{spectrum.origin or 'the spectrum'} is in {spectrum.unit}, so the gain is already "
            f"out of it; leave out the gain {gain_name}, or give the output voltage (sv)"
        )
    if spectrum.stated_gain and not (table or parse_gain(spectrum.stated_gain)):
        raise InputError(
            f"{spectrum.origin}: its header states a gain that is not one clear number "
            f"({spectrum.stated_gain}); give the whole gain with --gain, as 1000 or 1uA/V, "
            "or --gain 1 if it is already taken out"
        )
    if table and table.unit == "V/A" and spectrum.quantity != "sv":
        raise InputError(
            f"{gain_name} is in V/A, so {spectrum.origin} must be an output voltage (sv)"
        )
