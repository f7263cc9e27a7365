import numpy as np
from compare import approx

from fetnoise.data import DeviceResult, Estimate, Settings
from fetnoise.extraction import Fitted, digest_devices, digest_points, join_results
from fetnoise.extraction._stats._random_effects import pool


def test_the_spread_is_the_real_one_without_the_measurement_errors():
    rng = np.random.default_rng(0)
    values = 6e-10 * np.exp(rng.normal(0, 0.2, 2000) + rng.normal(0, 0.15, 2000))
    pooled = pool(np.log(values), np.full(2000, 0.15))
    assert pooled.spread == approx(0.2, rel=0.07)
    assert pooled.level("").relative_sigma == approx(0.25 / np.sqrt(2000), rel=0.05)
    assert pooled.level("").value == approx(6e-10, abs=3 * pooled.level("").sigma)


def test_pooling_does_not_shrink_a_shared_error():
    pooled = pool(np.zeros(1000), np.full(1000, 0.05), common=np.full(1000, 0.03))
    assert pooled.level("").sigma == approx(0.03, rel=0.01)


def test_minimum_length_devices_on_another_line_are_left_out():
    def device(width, length, per_square):
        current = per_square * width / length
        estimate = Estimate(current, 0.01 * current)
        return DeviceResult(
            device="d", polarity="p", width_um=width, length_um=length, threshold_current_a=estimate
        )

    devices = [device(w, 2, 9e-9) for w in (4, 8)] + [device(w, 8, 5e-9) for w in (4, 8, 16)]
    fitted = Fitted(devices, digest_devices(devices), (), digest_points(()))
    (process,) = join_results(fitted, [], Settings()).process
    assert process.threshold_current_per_square_a.value == approx(5e-9)
    assert process.flags[0].startswith("short_devices_differ")
