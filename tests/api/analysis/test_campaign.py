import dataclasses
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bench_arrays import (
    BIAS,
    FLOOR,
    FREQUENCY,
    GATE,
    NF,
    SIZE,
    VOLTS,
    assert_same_numbers,
    campaign,
    current,
    imported,
    output,
)
from compare import approx

import fetnoise
from fetnoise import Campaign, InputError


@pytest.fixture(scope="module")
def results():
    return fetnoise.extract(campaign())


def long_table():
    parts = [pd.DataFrame({"gate_voltage_v": GATE, "drain_current_a": current()})]
    for volts in VOLTS:
        bins = {"frequency_hz": FREQUENCY, "density": output(volts), "floor": FLOOR}
        parts.append(pd.DataFrame(bins | {"gate_voltage_v": volts, "averages": 100}))
    return pd.concat(parts, ignore_index=True).assign(device="M1", gain="1uA/V", **SIZE)


def test_a_saved_campaign_has_the_numbers_of_an_import(tmp_path):
    choices = {"band": (3, 1e4), "fixed": {"exponent": 1}, "reference": 100}
    made = campaign()
    ours = fetnoise.extract(made, name="narrow", **choices)
    theirs = fetnoise.extract(imported(tmp_path), **choices)
    made.save(tmp_path / "saved.h5")
    saved = tmp_path / "saved.h5"
    for found in (ours, fetnoise.load(saved, "narrow"), fetnoise.extract(saved, **choices)):
        for table in ("points", "devices", "trends"):
            assert_same_numbers(getattr(found, table), getattr(theirs, table))
    assert ours.points.nf_v2um2.tolist() == approx([NF] * len(VOLTS), rel=0.05)
    with pytest.raises(InputError, match="exists"):
        made.save(saved)


def test_only_the_files_asked_for_are_written(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = campaign()
    assert fetnoise.plot(fetnoise.extract(made), point=0).lines
    assert fetnoise.export(made) == fetnoise.export(results)
    assert "campaign in memory" in fetnoise.spice_card(made, "bsim4").text
    with pytest.raises(InputError, match="give `out`"):
        fetnoise.write_report(made)
    fetnoise.write_report(made, "page.html")
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]


def test_a_design_from_memory_is_that_from_the_saved_store(tmp_path):
    made, saturated = Campaign(), 2e-6 * np.logaddexp(0, (GATE - 0.45) / 0.0672) ** 2
    for polarity, sign in (("n", 1), ("p", -1)):
        known = SIZE | {"polarity": polarity, "drain_voltage_v": sign, "temperature_k": 300}
        made.add_sweep(polarity, sign * GATE, sign * saturated, **known)
        for volts in (0.4, 0.5, 0.6):
            gm = np.interp(volts, GATE, np.gradient(saturated, GATE))
            density = gm**2 * NF / 10 / 100 / FREQUENCY + 1.3e-20 * gm
            at = {"gate_voltage_v": sign * volts, "averages": 100}
            made.add_spectrum(polarity, FREQUENCY, density * FLOOR / 2e-12, **at, **known)
    made.save(tmp_path / "saved.h5")
    ours, theirs = (
        fetnoise.design(1e-5, (10, 1e4), store=s) for s in (made, tmp_path / "saved.h5")
    )
    assert (ours.area_um2, ours.power_w) == (theirs.area_um2, theirs.power_w)


def test_results_outlive_later_analyses_and_data():
    made = campaign(volts=[0.6])
    first = fetnoise.extract(made, reference=10)
    fetnoise.extract(made, reference=100)
    reused = output(0.8)
    made.add_spectrum("M1", FREQUENCY, reused, gain="1uA/V", gate_voltage_v=0.8, **BIAS)
    reused[:] = 1
    assert fetnoise.export(first) == fetnoise.export(first, name="analysis-1")
    assert first.spectra().point_row.nunique() == 1
    assert fetnoise.load(made).points.nf_v2um2.tolist() == approx([NF, NF], rel=0.05)


def test_a_table_gives_the_numbers_of_the_arrays(results):
    made = Campaign()
    made.add_table(long_table(), floor_removed=False, **BIAS)
    assert_same_numbers(fetnoise.load(made).points, results.points, rtol=1e-6)


def test_spectra_joined_with_points_return(results):
    table = results.spectra().merge(results.points)
    with pytest.raises(InputError, match="floor_removed"):
        Campaign(table)
    made = Campaign()
    made.add_table(table, floor_removed=True, averages=100)
    names = ["nf_v2um2", "nf_v2um2_sigma", "white", "exponent", "drain_current_a"]
    assert_same_numbers(fetnoise.load(made).points[names], results.points[names], rtol=1e-3)


def test_units_and_the_result_of_psd_are_taken():
    made, samples = Campaign(), np.random.default_rng(1).normal(0, 1e-3, 2**15)
    made.add_spectrum("A", FREQUENCY / 1e3, np.full(200, 3.0), units="kHz,pA/rtHz", averages=100)
    made.add_spectrum(7, fetnoise.psd(samples, 1e4), gain="1uA/V", drain_voltage_v="50mV")
    found = fetnoise.load(made)
    assert found.points.white.tolist() == approx([9e-24, 2e-22], rel=0.05)
    assert found.points.drain_voltage_v[1] == 0.05
    assert found.spectra([0]).frequency_hz.tolist() == approx(FREQUENCY.tolist())


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"density": np.r_[np.nan, output(0.6)[1:]]}, r"density\[0\] is nan"),
        ({"density": output(0.6)[1:]}, "frequency and density must have the same length"),
        ({"frequency": FREQUENCY[::-1]}, "frequency must rise"),
        ({"floor": FLOOR[1:]}, "floor"),
        ({"width": 10}, "'width' is unknown.*width_um"),
        ({"width_um": 20}, "width_um is 20.0 here and was 10.0"),
        ({"length_um": 1e-6}, "length_um.*metres"),
        ({"gate_voltage_v": np.nan}, "gate_voltage_v is NaN"),
        ({"gate_voltage_v": GATE}, "gate_voltage_v must be one value"),
        ({"averages": 0}, "averages"),
        ({"gain": 0}, "gain"),
        ({"gain": fetnoise.GainTable(FREQUENCY, FREQUENCY * np.nan)}, "gain"),
        ({"gain": "1uA/V", "quantity": "sid"}, "output voltage"),
        ({"units": "V^2/Hz", "quantity": "sid"}, "contradicts"),
    ],
)
def test_bad_arrays_are_named_and_add_nothing(change, told):
    made = campaign(volts=())
    with pytest.raises(InputError, match=f"device 'M1'.*{told}"):
        made.add_spectrum("M1", **{"frequency": FREQUENCY, "density": output(0.6)} | change)
    assert repr(made) == "Campaign (sweeps: 1, spectra: 0)"


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda t: t.assign(density=t.density.mask(t.index == 400)), "'M1'.*density.*row 400"),
        (lambda t: t.assign(width_um=t.width_um.mask(t.index == 400, 5)), "'M1'.*width_um"),
        (lambda t: t.assign(temperature_k=300 + t.index / 1e3), "'M1'.*temperature_k"),
        (lambda t: t.rename(columns={"density": "densty"}), "'densty'.*density"),
        (lambda t: t.drop(columns="device"), "column device"),
        (lambda t: pd.concat([t, t]), "'M1'.*must rise"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_bad_tables_are_named_and_add_nothing(spoil, told):
    made = Campaign()
    with pytest.raises(InputError, match=told):
        made.add_table(spoil(long_table()), floor_removed=False)
    with pytest.raises(InputError, match="empty"):
        fetnoise.extract(made)


def test_public_records_describe_their_fields():
    kinds = [getattr(fetnoise, name) for name in fetnoise.__all__]
    missing = [
        f"{kind.__name__}.{field.name}"
        for kind in filter(dataclasses.is_dataclass, kinds)
        for field in dataclasses.fields(kind)
        if field.name not in re.findall(r"\w+", kind.__doc__)
    ]
    assert missing == []
    assert isinstance(fetnoise.fit_sweep(GATE, current()), fetnoise.SweepFit)


def test_the_command_line_starts_without_numpy():
    code = "import sys, fetnoise.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
