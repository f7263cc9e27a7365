"""A transistor at V_DS = 50 mV behind a current preamplifier, as arrays and as files."""

import numpy as np
import pandas as pd

import fetnoise

GATE, FREQUENCY = np.linspace(0, 1.2, 121), np.geomspace(2, 2e4, 200)
VOLTS = (0.5, 0.6, 0.8, 1.0)
SIZE = {"polarity": "n", "width_um": 10, "length_um": 1, "oxide_thickness_nm": 4}
BIAS = {"drain_voltage_v": 0.05, "temperature_k": 300}
NF = 2e-10
FLOOR = 2e-12 * np.random.default_rng(0).gamma(100, 0.01, FREQUENCY.size)


def current(threshold=0.45):
    source, drain = (np.logaddexp(0, (GATE - threshold - v) / 0.0672) for v in (0, 0.065))
    return 2e-6 * (source**2 - drain**2)


def output(volts, seed=0, gain=1e6):
    gm = np.interp(volts, GATE, np.gradient(current(), GATE))
    scatter = np.random.default_rng([seed, round(volts * 100)]).gamma(100, 0.01, FREQUENCY.size)
    return ((gm**2 * NF / 10 / FREQUENCY + 2e-24) * gain**2 + 2e-12) * scatter


def campaign(name="M1", *, sweep=0.45, volts=VOLTS, seed=0, gain=1e6, **columns):
    """`sweep` is the threshold voltage of the sweep, or None for no sweep."""
    made, columns = fetnoise.Campaign(), SIZE | BIAS | columns
    if sweep:
        made.add_sweep(name, GATE, current(sweep), **columns)
    for each in volts:
        chain = {"gain": f"{gain:g}V/A", "floor": FLOOR, "averages": 100}
        made.add_spectrum(
            name, FREQUENCY, output(each, seed, gain), gate_voltage_v=each, **chain, **columns
        )
    return made


def imported(folder):
    """The data of `campaign()`, through files."""

    def write(name, heading, *columns):
        np.savetxt(folder / name, np.transpose(columns), "%.17g", ",", header=heading, comments="")
        return {"file": name, "device": "M1", **SIZE, **BIAS}

    heading = "Frequency (Hz),Sv (V^2/Hz)"
    write("floor.csv", heading, FREQUENCY, FLOOR)
    rows = [write("sweep.csv", "Vg (V),Id (A)", GATE, current())]
    for each in VOLTS:
        chain = {"gain": "1e6V/A", "floor": "floor.csv", "averages": 100, "gate_voltage_v": each}
        rows.append(write(f"{each}.csv", heading, FREQUENCY, output(each)) | chain)
    pd.DataFrame(rows).to_csv(folder / "manifest.csv", index=False)
    assert fetnoise.import_files(folder / "manifest.csv", folder / "imported.h5") == []
    return folder / "imported.h5"


def assert_same_numbers(one, other, rtol=0):
    one, other = (
        table.drop(
            columns=["point_row", "device_row", "sweep_number", "source_store"], errors="ignore"
        )
        for table in (one, other)
    )
    names = one.select_dtypes("number").columns
    assert len(one) == len(other) > 0
    for name in names.union(other.select_dtypes("number").columns):
        ours, theirs = (table[name].to_numpy(float) for table in (one, other))
        np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=0, err_msg=name)
