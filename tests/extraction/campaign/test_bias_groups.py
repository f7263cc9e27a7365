import numpy as np
import pytest

from fetnoise.data import DeviceResult, Estimate, PointResult, Settings, has_flag
from fetnoise.extraction import Fitted, digest_devices, digest_points, join_results

GATES = np.linspace(0.4, 1.5, 12)


def series(drains, gates=GATES, device=0, **fields):
    return [
        {"device_row": device, "gate_voltage_v": gate, "drain_voltage_v": drain, **fields}
        for gate, drain in zip(gates, np.broadcast_to(drains, len(gates)).tolist(), strict=True)
    ]


def joined(biases):
    points = [
        PointResult(device="d", point_row=row, **{"nf_v2um2": Estimate(1e-9, 1e-11)} | bias)
        for row, bias in enumerate(biases)
    ]
    count = max(point.device_row for point in points) + 1
    devices = [DeviceResult(device=f"d{row}", polarity="n") for row in range(count)]
    fitted = Fitted(devices, digest_devices(devices), points, digest_points(points))
    return join_results(fitted, [], Settings())


WANDER = np.random.default_rng(0).uniform(-1, 1, 12)
SAG = 0.8 * (GATES - 0.4) ** 2 / 1.21
BY_CURRENT = [
    {"device_row": 0, "drain_current_a": current, "drain_voltage_v": 1.8 - 1e4 * current}
    for current in np.geomspace(1e-8, 1.2e-4, 12)
]
FINE_STEPS = np.geomspace(0.02, 1.8, 100)
CASES = {
    "wandering by per cent": (series(1.8 + 0.06 * WANDER), [12]),
    "wandering by millivolts": (series(0.02 + 0.003 * WANDER), [12]),
    "following the gate": (series(GATES) + series(GATES, device=1), [24]),
    "sagging": (series(1.8 - 1.5 * SAG), [12]),
    "sagging in the linear region": (series(0.05 - 0.045 * SAG), [12]),
    "sagging with a set current": (BY_CURRENT, [12]),
    "sagging, beside the linear region": (series(1.8 - 1.5 * SAG) + series(0.05), [12, 12]),
    "two held": (series(0.9) + series(1.8), [12, 12]),
    "two held at other gates": (series(0.9, GATES[:5]) + series(1.8, GATES[5:]), [7, 5]),
    "two held in the linear region": (series(0.025) + series(0.05), [12, 12]),
    "stepped at one gate": (series([0.05, 0.9, 1.8], [1.0] * 3), [1, 1, 1]),
    "finely stepped through both regions": (series(FINE_STEPS, [0.7] * 100), [56, 44]),
    "one point on each die": (series(0.9, [1.0]) + series(1.8, [1.1], device=1), [1, 1]),
    "either sign": (series(-1.8) + series(1.8, device=1), [24]),
    "unknown": (series(None) + series(1.8, GATES[:3]), [12, 3]),
    "a body near zero or unknown": (series(1.8) + series(1.8, body_voltage_v=0.002), [24]),
    "forward and reverse body bias": (
        series(1.8, body_voltage_v=0.3) + series(1.8, GATES[:4], body_voltage_v=-0.3),
        [12, 4],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_real_voltages_make_the_conditions_that_were_meant(case):
    biases, sizes = CASES[case]
    assert [each.points for each in joined(biases).conditions] == sizes


def test_a_drain_voltage_that_moves_is_stated_as_a_range():
    (process,) = joined(series(-GATES, -GATES)).process
    assert (process.noise_drain_from_v, process.noise_drain_to_v) == (-0.4, -1.5)
    assert not has_flag(process.flags, "other_conditions")


@pytest.mark.parametrize(
    ("biases", "drain"),
    [
        (series(1.8, body_voltage_v=-1.0) + series(0.05, GATES[:2]), 0.05),
        (series(1.8, GATES[:11]) + series(0.05), 0.05),
        (series(0.05) + series(1.8), 1.8),
        (series(0.05, nf_v2um2=None, unit="A^2/Hz") + series(1.8, GATES[:2]), 1.8),
    ],
)
def test_the_main_condition_is_unbiased_then_commonest_then_saturated(biases, drain):
    found = joined(biases)
    for row in (*found.process, *found.trends, *found.devices):
        assert row.noise_drain_voltage_v == drain
        assert has_flag(row.flags, "other_conditions")
    assert [each.main for each in found.conditions] == [True, False]


def test_a_device_measured_elsewhere_keeps_its_nf_out_of_the_process():
    found = joined(series(1.8) + series(0.05, GATES[:3], 1, nf_v2um2=Estimate(5e-9, 1e-11)))
    assert round(found.process[0].nf_v2um2.value * 1e9, 6) == 1
    assert round(found.devices[1].nf_v2um2.value * 1e9, 6) == 5
    assert found.devices[1].noise_drain_voltage_v == 0.05
