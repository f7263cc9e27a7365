"""An amplifier with an SR560's slow coupling and its limit, on Larson's bench."""

import math

import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition._benches import _larson as larson
from fetnoise.acquisition._benches._larson._settling import apply_bias
from fetnoise.acquisition._measure._capture import Capture
from fetnoise.instruments import BenchError, Hookup

SLOW = {"coupling_time_s": 5.3, "amplifier_limit_v": 5.0}
KEEP = {"keep_traces": True}


class ReleasedAmplifier:
    def gain(self):
        return 1000.0

    def settings(self):
        return {"gain": 1000.0}


def biased(make_rig, **sim):
    rig, transistor = make_rig(sim=SLOW | sim, spectrum=KEEP)
    return rig, apply_bias(rig, transistor.gate_voltage(1e-6, 5.0), 6.0)


def codes(record):
    return [each.partition(":")[0] for each in record.flags]


def output_v(rig):
    return next(Capture(rig.bench.digitiser, ["amplified"], 1e4).blocks(1000)).mean()


def test_the_simulated_coupling_decays_as_an_rc_does(make_rig):
    rig, _ = make_rig(sim=SLOW, bench={"filter_time_s": 0})
    rig.connect(Hookup("open"))
    rig.load.move_to(0.1)
    assert output_v(rig) == 5
    rig.bench.clock.sleep(25 - 0.15)
    assert output_v(rig) == approx(1000 * rig.load.volts * math.exp(-25 / 5.3), rel=0.02)


@pytest.mark.parametrize("amplifier", ["reset helps", "reset does nothing", "released driver"])
def test_a_record_starts_once_the_output_has_settled(make_rig, amplifier):
    # The device's own noise would hide what is left of the step.
    quiet = {"device_noise": False}
    rig, bias = biased(make_rig, effects=quiet, overload_reset_helps=amplifier == "reset helps")
    if amplifier == "released driver":
        rig.bench.amplifier = ReleasedAmplifier()
    began = rig.bench.clock.now()
    point = larson.record(rig, bias)
    took, expected = rig.bench.clock.now() - began, larson.durations(rig.plan).point
    assert codes(point) + codes(point.spectrum) == []
    # The step was 5 kV at the output.
    assert abs(np.mean(point.trace.samples)) < 0.02
    if amplifier == "reset helps":
        assert took < 0.8 * expected
    else:
        assert took == approx(expected, rel=0.25)


def test_an_output_that_stays_on_its_rail_is_flagged(make_rig):
    rig, bias = biased(make_rig, coupling_time_s=1e4)
    point = larson.record(rig, bias)
    assert codes(point) == ["amplifier_unsettled"]
    assert "at the amplifier" in str(point.spectrum.flags[0])
    with pytest.raises(BenchError, match="did not come to rest"):
        larson.calibrate(rig, None)


def test_clipping_is_judged_at_the_amplifiers_limit(make_rig):
    rig, bias = biased(make_rig, coupling_time_s=0, amplifier_limit_v=0.05)
    assert codes(larson.record(rig, bias).spectrum) == ["clipped"]


def test_the_gains_tones_stay_under_the_amplifiers_limit(make_rig):
    ample, limited = (
        larson.calibrate(make_rig(sim={"amplifier_limit_v": volts})[0], None)[0].gain
        for volts in (10, 2)
    )
    assert limited.gain == approx(ample.gain, rel=0.02)
