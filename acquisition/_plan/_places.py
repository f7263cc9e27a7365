"""A plan's devices, expanded once: each on every die, at every temperature."""

from itertools import product

from fetnoise.data import Device
from ._schema import DevicePlan, DiesPlan, Plan


class PlacedDevice(DevicePlan):
    """A device on a die at a temperature, which is None if the plan asks for none."""

    temperature_k: float | None = None
    lot: str = ""
    wafer: str = ""
    die_x: int | None = None
    die_y: int | None = None


def placed_devices(plan: Plan) -> list[PlacedDevice]:
    """In the order of measuring. The temperature is slowest to change, so it changes least."""
    dies = plan.dies
    kelvins: list[float | None] = [*plan.temperatures_k] if plan.temperatures_k else [None]
    return [
        PlacedDevice(
            **dict(device), temperature_k=kelvin, lot=dies.lot, wafer=dies.wafer, die_x=x, die_y=y
        )
        for kelvin, (x, y), device in product(kelvins, _positions(dies), plan.devices)
    ]


def _positions(dies: DiesPlan) -> list[tuple[int | None, int | None]]:
    if grid := dies.grid:
        across = range(grid.first_x, grid.first_x + grid.columns)
        # Every other row runs backwards, so that the prober only ever moves to a neighbour.
        return [
            (x, grid.first_y + row)
            for row in range(grid.rows)
            for x in (reversed(across) if row % 2 else across)
        ]
    return [(x, y) for x, y in dies.positions] if dies.positions else [(None, None)]


def stored_device(plan: Plan, device: PlacedDevice) -> Device:
    """Its record, without sweeps."""
    described = device.model_dump(exclude={"currents_a", "temperature_k"})
    return Device(**described, temperature_k=device.temperature_k or plan.temperature_k)
