"""The results of one bias point."""

import math
from dataclasses import dataclass, replace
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
    SweepFit,
    bars_pooling,
    flag,
    is_linear,
)
from .._correction._correct import correct
from .._spectrum._channel_white import channel_white
from .._spectrum._fit import fit_corrected
from .._sweep._strong import LEAST_SATURATING_V
from ._channel import with_channel
from ._derived import product, with_nf

_GM_DISAGREEMENT = 0.05


@dataclass(frozen=True)
class PointContext:
    """What a point's extraction needs to know of its device."""

    device: Device
    sweep_fit: SweepFit
    # The sweep's slope at the point's current, and whether it was taken at the same drain voltage.
    sweep_gm: Estimate | None
    same_drain_voltage: bool


def copy_fields(record: Any, earlier_flags: Flags) -> dict[str, Any]:
    return vars(record) | {"flags": earlier_flags + record.flags}


def analyse_point(
    row: int,
    point: Point,
    calibration: Calibration | None,
    context: PointContext,
    settings: Settings,
) -> PointResult:
    device, sweep = context.device, context.sweep_fit
    gm, gm_flags = _transconductance(point, context)
    corrected = correct(point, calibration)
    fit = SpectrumFit(reference_hz=settings.reference_hz)
    if corrected:
        area = sweep.width_um and sweep.length_um and sweep.width_um * sweep.length_um
        current = point.drain_current_a or point.target_current_a
        bias = replace(point, drain_current_a=current, temperature_k=sweep.temperature_k)
        channel = channel_white(bias, None if bars_pooling(gm_flags) else gm, corrected.quantity)
        fit = fit_corrected(corrected, settings, channel=channel)
        fit = with_nf(fit, corrected.quantity, area, gm)
    assert point.device is not None
    result = PointResult(
        **copy_fields(fit, point.flags + gm_flags),
        device=device.name,
        point_row=row,
        device_row=point.device,
        file=point.spectrum.origin if point.spectrum else "",
        gate_voltage_v=point.gate_voltage_v,
        drain_voltage_v=point.drain_voltage_v,
        body_voltage_v=point.body_voltage_v,
        temperature_k=sweep.temperature_k,
        drain_current_a=point.drain_current_a or point.target_current_a,
        transconductance_s=gm,
        resistance_ohm=node_resistance(point),
        capacitance_f=point.capacitance_f,
    )
    quantity = corrected.quantity if corrected else None
    return with_channel(result, quantity, sweep, device.oxide_thickness_nm)


def _transconductance(point: Point, context: PointContext) -> tuple[Estimate | None, Flags]:
    tone, slope = point.transconductance_s, context.sweep_gm
    if not tone:
        if slope and not context.same_drain_voltage:
            linear = (
                is_linear(context.sweep_fit)
                or abs(point.drain_voltage_v or math.inf) < LEAST_SATURATING_V
            )
            return slope, (flag("gm_other_region") if linear else flag("gm_other_drain_voltage"),)
        return slope, ()
    if slope and context.same_drain_voltage:
        allowed = _GM_DISAGREEMENT * tone.value + 3 * math.hypot(tone.sigma, slope.sigma)
        if abs(tone.value - slope.value) > allowed:
            return tone, (flag("gm_disagrees", f"{tone.value:.3g} S against {slope.value:.3g} S"),)
    return tone, ()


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
