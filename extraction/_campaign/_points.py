"""The results of one bias point."""

from dataclasses import replace
from typing import Any

from fetnoise.data import (
    Calibration,
    Device,
    Estimate,
    Flags,
    Point,
    PointResult,
    Settings,
    SpectrumFit,
    bars_pooling,
    flag,
    operating_fields,
)
from .._correction._correct import Corrected, correct
from .._spectrum._channel_white import channel_white
from .._spectrum._fit import fit_corrected
from ._bias import Bias
from ._channel import with_channel
from ._derived import product, with_nf
from ._scaled_spectrum import with_scaled_spectrum


def copy_fields(record: Any, earlier_flags: Flags) -> dict[str, Any]:
    return vars(record) | {"flags": earlier_flags + record.flags}


def analyse_point(
    row: int,
    point: Point,
    calibration: Calibration | None,
    device: Device,
    bias: Bias,
    settings: Settings,
) -> PointResult:
    sweep, gm = bias.sweep_fit, bias.transconductance
    corrected = _at_bias(point, calibration, bias)
    fit = SpectrumFit(reference_hz=settings.reference_hz)
    if point.spectrum and point.spectrum.normalised and not corrected:
        fit = replace(fit, flags=(flag("no_current"),))
    if corrected:
        area = sweep.width_um and sweep.length_um and sweep.width_um * sweep.length_um
        trusted_gm = None if bars_pooling(bias.flags) else gm
        channel = channel_white(bias.held, trusted_gm, corrected.quantity)
        fit = fit_corrected(corrected, settings, channel=channel)
        fit = with_nf(fit, corrected.quantity, area, gm)
    assert point.device is not None
    result = PointResult(
        **copy_fields(fit, bias.flags),
        device=device.name,
        point_row=row,
        device_row=point.device,
        file=point.spectrum.origin if point.spectrum else "",
        source_store=point.source_store,
        **operating_fields(bias.held),
        sweep_number=bias.sweep_number,
        from_sweep=bias.from_sweep,
        drain_current_a_sigma=bias.current_sigma,
        sampling_time_s=point.sampling_time_s,
        elapsed_s=point.elapsed_s,
        transconductance_s=gm,
        resistance_ohm=node_resistance(point),
        capacitance_f=point.capacitance_f,
    )
    result = with_scaled_spectrum(result, corrected, sweep, settings)
    quantity = corrected.quantity if corrected else None
    return with_channel(result, quantity, sweep, device.oxide_thickness_nm)


def _at_bias(point: Point, calibration: Calibration | None, bias: Bias) -> Corrected | None:
    """A normalised spectrum takes the sweep's current, and that current's error."""
    current = bias.held.drain_current_a
    if not (point.spectrum and point.spectrum.normalised and current):
        return correct(point, calibration)
    corrected = correct(replace(point, drain_current_a=current), calibration)
    if not (corrected and bias.current_sigma):
        return corrected
    shift = 2 * bias.current_sigma / abs(current) * corrected.total
    return replace(corrected, shifts=[*corrected.shifts, ("gain", shift)])


def node_resistance(point: Point) -> Estimate | None:
    return point.conductance_s and product(1.0, "ohm", (point.conductance_s, -1))


def is_precise(
    point: Point, calibration: Calibration, nf: float | None, white: float | None
) -> bool:
    """Whether Nf and the white level have these relative errors yet, with every source counted."""
    corrected = correct(point, calibration)
    if corrected is None:
        return False
    # The size only scales Nf, so any will do.
    fit = with_nf(
        fit_corrected(corrected, Settings()), corrected.quantity, 1.0, point.transconductance_s
    )
    # Nf at an assumed exponent has an error bar that leaves the assumption out.
    targets = ((fit.nf_v2um2 if fit.exponent else None, nf), (fit.white, white))
    return all(found and found.relative_sigma <= wanted for found, wanted in targets if wanted)
