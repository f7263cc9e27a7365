from dataclasses import replace

import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition._benches._larson import hold
from fetnoise.acquisition._measure._gain import measure_gain
from fetnoise.acquisition._measure._tone import measure_admittance, measure_transconductance
from fetnoise.acquisition._plan._points import CurrentBias
from fetnoise.instruments import Hookup


@pytest.mark.parametrize("rate", [333333.33, 7.3e6])
def test_capacitance_and_resistance_come_back_at_the_rate_the_board_accepted(make_rig, rate):
    # 7.3 MS/s is 2 % from any rate that the board's clock divides to.
    rig, _ = make_rig(spectrum={"rate_hz": rate}, tone={"samples_per_cycle": round(rate / 1e4)})
    rig.connect(Hookup("resistor", resistance_ohm=3e6))
    node = measure_admittance(rig)
    assert node.capacitance.value == approx(20e-12, rel=0.002)
    assert 1 / node.conductance.value == approx(0.75e6, rel=0.002)


def test_ignoring_the_skew_would_be_22_percent_off(make_rig):
    rig, _ = make_rig()
    # Only then do both channels share a scan.
    rig.bench.stimulus.starts_with_record = False
    rig.connect(Hookup("open"))
    corrected = measure_admittance(rig).conductance.value
    configure = rig.bench.digitiser.configure
    rig.bench.digitiser.configure = lambda *asked: replace(configure(*asked), delays=(0.0, 0.0))
    uncorrected = measure_admittance(rig).conductance.value
    assert corrected == approx(1e-6, rel=0.001)
    assert abs((uncorrected / corrected) ** 2 - 1) == approx(0.22, abs=0.03)


def test_a_drain_conductance_that_scatters_about_zero_does_no_harm(make_rig):
    rig, _ = make_rig(sim={"n": {"modulation_um_per_v": 0.0}})
    hold(rig, rig.plan.devices[0], CurrentBias(current_a=1e-6, drain_v=5.0))
    nodes = [measure_admittance(rig).conductance for _ in range(40)]
    pulls = np.array([(node.value - 1e-6) / node.sigma for node in nodes])
    assert pulls.min() < 0 < pulls.max()
    assert pulls.std() == approx(1, abs=0.35)


def test_transconductance_is_the_slope_of_the_models_current(make_rig):
    rig, transistor = make_rig()
    bias = hold(rig, rig.plan.devices[0], CurrentBias(current_a=1e-6, drain_v=5.0))
    gm = measure_transconductance(rig, measure_admittance(rig))
    above, below = (
        transistor.drain_current(bias.gate_v + dv, bias.drain_v) for dv in (1e-4, -1e-4)
    )
    assert gm.value == approx((above - below) / 2e-4, abs=4 * gm.sigma)
    assert gm.relative_sigma < 0.005


def test_the_gain_table_finds_a_flat_gain_of_1000(make_rig):
    rig, _ = make_rig(sim={"effects": {"gain_variation": False}})
    rig.connect(Hookup("open"))
    table = measure_gain(rig, lowest=100.0)
    assert table.frequency[0] == approx(100, rel=0.001)
    assert table.frequency[-1] > 150e3
    assert np.all(abs(table.gain / 1000 - 1) < 5 * table.relative_sigma)
    assert table.relative_sigma.max() < 0.002
