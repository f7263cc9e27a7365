"""A sweep in the linear region must not pass for one in saturation."""

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.data import flag_code
from fetnoise.sim_backend import Transistor, synthetic_spectrum, synthetic_sweep

DEVICE = Transistor("n", 16, 8)


def extracted(folder, sweeps, currents):
    """`sweeps` maps each drain voltage to what the manifest says of it. Spectra state none."""
    rows = ["file,device,polarity,width_um,length_um,drain_voltage_v,drain_current_a"]

    def add(heading, columns, drain="", current=""):
        file = folder / f"{len(rows)}.csv"
        np.savetxt(file, np.column_stack(columns), delimiter=",", header=heading, comments="")
        rows.append(f"{file.name},M1,n,16,8,{drain},{current}")

    for drain, stated in sweeps.items():
        sweep = synthetic_sweep(DEVICE, drain, seed=0)
        add("Vg (V),Id (A)", (sweep.gate_voltage, sweep.drain_current), drain=stated)
    frequency = np.geomspace(10, 1e5, 300)
    for seed, current in enumerate(currents):
        noise = synthetic_spectrum(
            DEVICE, current, 1.8, frequency=frequency, averages=100, seed=seed
        )
        add("Frequency (Hz),Sid (A^2/Hz)", (frequency, noise.density), current=current)
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")
    assert fetnoise.import_files(folder / "manifest.csv", folder / "lot.h5") == []
    return fetnoise.extract(folder / "lot.h5").to_json()


def test_a_spectrum_with_no_drain_voltage_takes_the_saturated_sweep(tmp_path):
    (point,) = extracted(tmp_path, {0.05: 0.05, 1.8: 1.8}, [4e-6])["points"]
    assert point["nf_v2um2"]["value"] == approx(DEVICE.truth(4e-6, 1.8).nf_v2um2, rel=0.1)


def test_a_sweep_that_looks_linear_gives_the_trends_no_inversion_level(tmp_path):
    found = extracted(tmp_path, {0.05: ""}, [1e-8, 1e-7, 1e-6])
    assert "linear_region_assumed" in map(flag_code, found["devices"][0]["flags"])
    assert not any(point["inversion_coefficient"] for point in found["points"])
    assert found["trends"][0]["thermal_points"] == 0


@pytest.mark.parametrize(("drain", "flagged"), [(0.05, True), (1.8, False)])
def test_a_slope_from_a_linear_sweep_is_flagged(tmp_path, drain, flagged):
    found = extracted(tmp_path, {drain: drain}, [4e-6])
    assert ("gm_other_region" in map(flag_code, found["points"][0]["flags"])) == flagged
    assert (found["process"][0]["nf_v2um2"] is None) == flagged
