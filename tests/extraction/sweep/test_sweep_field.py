"""Measured sweeps, and ngspice's, against the values that come with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from compare import approx

from fetnoise.data import flag_code, read_sweep
from fetnoise.extraction._sweep._fit import fit_sweep, sweep_transconductance


def codes(fit):
    return {flag_code(flag) for flag in fit.flags}


def read(folder, part, **choices):
    (path,) = folder.glob(f"*{part}*")
    return read_sweep(path, **choices)


@pytest.mark.parametrize("with_source", [True, False])
def test_ihp_devices(field_data, with_source):
    folder = field_data / "ihp-sg13g2"
    expected = pd.read_csv(folder / "expected.csv")
    assert len(expected) == 13
    for row in expected.itertuples():
        sweep = read_sweep(folder / row.file)
        assert sweep.source_current is not None
        fit = fit_sweep(sweep if with_source else replace(sweep, source_current=None))
        assert fit.polarity == ("p" if "pmos" in row.file else "n")
        assert fit.n.value == approx(row.n, rel=0.05)
        assert fit.threshold_current_a.value == approx(row.threshold_current_a, rel=0.3)
        assert fit.threshold_voltage_v.value == approx(row.threshold_voltage_v, abs=0.02)


@pytest.mark.parametrize("with_source", [True, False])
@pytest.mark.parametrize(
    ("device", "drain", "low", "high"), [("nmos", 0.05, 76, 88), ("pmos", -0.05, 75, 87)]
)
def test_ihp_swing_is_within_the_process_limits(field_data, with_source, device, drain, low, high):
    sweep = read(field_data / "ihp-sg13g2", f"{device}~W10u0_L0u13", vd=drain)
    fit = fit_sweep(sweep if with_source else replace(sweep, source_current=None))
    assert low < fit.swing_mv_per_decade.value < high


@pytest.mark.parametrize(
    ("drain", "code"), [(0.05, "linear_region_assumed"), (1.2, "saturation_assumed")]
)
def test_the_region_is_told_from_the_shape(field_data, drain, code):
    paths = list((field_data / "ihp-sg13g2").glob("*mos~*idvg*"))
    assert len(paths) == 12
    for path in paths:
        sweep = read_sweep(path, vd=-drain if "pmos" in path.name else drain)
        assert code in codes(fit_sweep(replace(sweep, drain_voltage_v=None)))


def test_sky130_wide_device(field_data):
    fit = fit_sweep(read(field_data / "sky130-iv", "w25u_l0p15u"))
    assert fit.n.value == approx(1.44, abs=0.06)
    assert "temperature_assumed" in codes(fit)


@pytest.mark.parametrize("device", ["nfet_01v8_w7u_l8u", "pfet_01v8_w7u_l8u"])
def test_sky130_floor_hides_weak_inversion(field_data, device):
    fit = fit_sweep(read(field_data / "sky130-iv", device))
    assert "floor_limited" in codes(fit)
    assert fit.n is None or fit.n.relative_sigma > 0.05
    assert fit.threshold_voltage_v is not None


# The 1,560 devices in parallel leap tenfold in one step, faster than kT/q allows.
@pytest.mark.parametrize("device", ["8405_9_8", "m1560"])
def test_sky130_erratic_sweeps(field_data, device):
    fit = fit_sweep(read(field_data / "sky130-iv", device))
    assert "erratic_sweep" in codes(fit)
    assert (fit.n, fit.threshold_current_a, fit.threshold_voltage_v) == (None, None, None)


def test_transconductance_matches_ngspice(field_data):
    folder = field_data / "ngspice-sky130"
    points = pd.read_csv(folder / "expected.csv").merge(pd.read_csv(folder / "manifest.csv"))
    assert len(points) == 18
    for device, rows in points.groupby("device"):
        sweep = read_sweep(folder / f"{device}_iv.csv")
        found = sweep_transconductance(sweep, rows.drain_current_a.to_numpy())
        assert [one.value for one in found] == approx(list(rows.transconductance_s), rel=0.01)


def test_compliance_and_missing_readings_change_little(field_data):
    sweep = read_sweep(field_data / "ngspice-sky130" / "n_16x8_iv.csv")
    whole, current = fit_sweep(sweep), sweep.drain_current
    index = np.arange(current.size)
    variants = [np.minimum(current, 200e-6)] + [
        np.where((index == first) | (index == first + gap), np.nan, current)
        for first in range(current.size)
        for gap in (1, 7)
    ]
    for number, variant in enumerate(variants):
        fit = fit_sweep(replace(sweep, drain_current=variant))
        assert fit.n.value == approx(whole.n.value, rel=0.02), number
        expected = whole.threshold_current_a.value
        assert fit.threshold_current_a.value == approx(expected, rel=0.02), number
