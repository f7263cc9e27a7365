"""The drain and body voltages at which a device is swept. Each is as for an n-channel device."""

from dataclasses import dataclass

from ._points import DirectBias, wanted_biases
from ._schema import DevicePlan, Plan


@dataclass(frozen=True)
class SweepBias:
    drain_v: float
    body_v: float = 0.0


def wanted_sweeps(plan: Plan, device: DevicePlan) -> list[SweepBias]:
    """One at each of the device's pairs, after the one that [sweep] itself asks for.

    Currents at a single drain voltage get only the sweep that [sweep] describes, with its default.
    """
    if not (sweep := plan.sweep):
        return []
    own = SweepBias(sweep.drain_voltage_v, plan.bias.body_voltage_v[0])
    if not plan.bias.is_grid:
        return [own]
    is_written = "drain_voltage_v" in sweep.model_fields_set
    pairs = [own] if is_written else []
    for wanted in wanted_biases(plan, device):
        if isinstance(wanted, DirectBias):
            # Its drain voltage is not known yet, but cannot pass its supply's.
            drain = own.drain_v if is_written else min(own.drain_v, wanted.load_v)
        else:
            drain = wanted.drain_v
        pairs.append(SweepBias(drain, wanted.body_v))
    if not wanted_biases(plan, device):
        listed = "drain_voltage_v" in plan.bias.model_fields_set
        drains = plan.bias.drain_voltage_v if listed else [own.drain_v]
        pairs += [SweepBias(drain, body) for body in plan.bias.body_voltage_v for drain in drains]
    return list(dict.fromkeys(pairs))
