"""The self-test: a resistor in place of the transistor must read 4kT/R."""

from fetnoise.data import Calibration, CheckResult, Point, Settings, SpectrumFit, flag, has_flag
from fetnoise.physics import resistor_current_noise
from .._correction._correct import correct
from .._spectrum._fit import fit_corrected
from ._derived import product
from ._points import node_resistance

CHECK_TOLERANCE = 0.015
# Any resistor that loads a current preamplifier lightly is far quieter than its floor.
_PREAMPLIFIER_TOLERANCE = 0.05
# A reading within this many standard errors of 4kT/R is no evidence against the bench.
_CHANCE_SIGMAS = 3


def analyse_check(
    row: int, point: Point, calibration: Calibration | None, kelvin: float, settings: Settings
) -> CheckResult:
    assert point.resistor_ohm is not None
    expected = float(resistor_current_noise(point.resistor_ohm, kelvin))
    corrected = correct(point, calibration)
    fit = fit_corrected(corrected, settings, flat=True) if corrected else SpectrumFit()
    ratio = fit.white and product(1 / expected, "1", (fit.white, 1))
    # A resistor without bias has no flicker noise, so its absence is nothing to report.
    flags = [
        *point.flags,
        *(each for each in fit.flags if not has_flag((each,), "flicker_unresolved")),
    ]
    tolerance = _PREAMPLIFIER_TOLERANCE if point.loading else CHECK_TOLERANCE
    passed = ratio is not None and abs(ratio.value - 1) <= tolerance
    if ratio and point.loading and ratio.sigma > tolerance:
        passed = False  # It could only have agreed by luck.
    agrees = passed or (ratio is not None and abs(ratio.value - 1) <= _CHANCE_SIGMAS * ratio.sigma)
    # A gain taken from thermal noise makes any resistor read 4kT/R, whatever T really is.
    if agrees and calibration and has_flag(calibration.flags, "thermal_gain_differs"):
        passed = False
        flags.append(flag("check_failed", "thermal noise does not give the stated gain"))
    elif not passed:
        read = f"reads {ratio.value:.3f} ± {ratio.sigma:.3f} of" if ratio else "does not show"
        found = f"it {read} 4kT/R, and {tolerance:.1%} is allowed"
        flags.append(flag("check_imprecise", found) if agrees else flag("check_failed", found))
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
