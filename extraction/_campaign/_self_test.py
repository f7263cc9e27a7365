"""The self-test: a resistor in place of the transistor must read 4kT/R."""

from fetnoise.data import Calibration, CheckResult, Point, Settings, SpectrumFit, flag_code
from fetnoise.physics import resistor_current_noise
from .._correction._correct import correct
from .._spectrum._fit import fit_corrected
from ._derived import product
from ._points import node_resistance

CHECK_TOLERANCE = 0.015
# Any resistor that loads a current preamplifier lightly is far quieter than its floor.
_PREAMPLIFIER_TOLERANCE = 0.05


def analyse_check(
    row: int, point: Point, calibration: Calibration | None, kelvin: float, settings: Settings
) -> CheckResult:
    assert point.resistor_ohm is not None
    expected = float(resistor_current_noise(point.resistor_ohm, kelvin))
    corrected = correct(point, calibration)
    fit = fit_corrected(corrected, settings, flat=True) if corrected else SpectrumFit()
    ratio = fit.white and product(1 / expected, "1", (fit.white, 1))
    # A resistor without bias has no flicker noise, so its absence is nothing to report.
    flags = [*point.flags, *(flag for flag in fit.flags if not flag.startswith("flicker_unres"))]
    tolerance = _PREAMPLIFIER_TOLERANCE if point.loading else CHECK_TOLERANCE
    passed = ratio is not None and abs(ratio.value - 1) <= tolerance
    if ratio and point.loading and ratio.sigma > tolerance:
        passed = False  # It could only have agreed by luck.
    # A gain taken from thermal noise makes any resistor read 4kT/R, whatever T really is.
    if passed and calibration and "thermal_gain_differs" in map(flag_code, calibration.flags):
        passed = False
        flags.append(
            "check_failed: the gain that thermal noise gives is not the preamplifier's stated "
            "one; check the temperature, the resistors and the load on its output"
        )
    elif not passed:
        read = f"reads {ratio.value:.3f} ± {ratio.sigma:.3f} of" if ratio else "does not show"
        unsure = ratio is not None and abs(ratio.value - 1) < 3 * ratio.sigma
        remedy = (
            "average longer" if unsure else "check the load's value, the gain and the temperature"
        )
        flags.append(
            f"check_failed: the resistor {read} 4kT/R, and {tolerance:.1%} is allowed; " + remedy
        )
    return CheckResult(
        point_row=row,
        resistor_ohm=point.resistor_ohm,
        expected=expected,
        measured=fit.white,
        ratio=ratio,
        resistance_ohm=node_resistance(point),
        capacitance_f=point.capacitance_f,
        passed=passed,
        flags=tuple(flags),
    )
