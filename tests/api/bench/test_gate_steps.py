"""The commonest experiment, gate steps at V_DS = 50 mV, against the simulator's true values."""

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.sim_backend import Transistor, synthetic_spectrum, synthetic_sweep

GATES = (0.7, 0.8, 0.9, 1.1, 1.4, 1.8, 2.3, 3.0)
PROCESS = {"trap_density_per_ev_cm3": 1e18, "mobility_reduction_per_v": 0.2, "omega_per_v": 2.0}


def on_the_bench(plan_file, folder):
    device = {"name": "M1", "polarity": "n", "width_um": 10, "length_um": 2}
    wiring = {"drain_filter_ohm": 10.0}
    plan = plan_file(
        sim={"front_end": "preamplifier", "n": PROCESS, **wiring},
        bench={"kind": "preamplifier", "preamplifier": {"readout": "analyser", **wiring}},
        sweep={"drain_voltage_v": 0.05},
        bias={"currents_a": None, "voltages": [{"gate_v": v, "load_v": 0.05} for v in GATES]},
        devices=[device | {"oxide_thickness_nm": 20}],
    )
    return fetnoise.run(plan, folder / "steps.h5")


def through_files(folder):
    device, frequency = Transistor("p", 10, 2, **PROCESS), np.geomspace(1, 1e5, 300)
    sweep = synthetic_sweep(device, -0.05, seed=0)
    files = {("iv.csv", ""): ("Vg (V),Id (A)", sweep.gate_voltage, sweep.drain_current)}
    for number, gate in enumerate(GATES):
        current = float(device.drain_current(-gate, -0.05))
        noise = synthetic_spectrum(
            device, current, -0.05, frequency=frequency, averages=100, seed=number
        )
        files[f"{number}.csv", -gate] = ("Frequency (Hz),Sid (A^2/Hz)", frequency, noise.density)
    manifest = [
        "file,gate_voltage_v,drain_voltage_v,device,polarity,width_um,length_um,temperature_k,"
        "oxide_thickness_nm"
    ]
    for (name, gate), (heading, *columns) in files.items():
        np.savetxt(folder / name, np.transpose(columns), delimiter=",", header=heading, comments="")
        manifest.append(f"{name},{gate},-0.05,M1,p,10,2,300,20")
    (folder / "manifest.csv").write_text("\n".join(manifest) + "\n", encoding="utf-8")
    fetnoise.import_files(folder / "manifest.csv", folder / "steps.h5")
    return fetnoise.extract(folder / "steps.h5")


@pytest.mark.parametrize("route", ["bench", "files"])
def test_gate_steps_give_the_trap_density_and_omega(route, plan_file, tmp_path):
    results = on_the_bench(plan_file, tmp_path) if route == "bench" else through_files(tmp_path)
    (trend,) = results.trends.itertuples()
    assert trend.verdict == "number"
    assert abs(trend.trap_density_per_ev_cm3 - 1e18) < 2 * trend.trap_density_per_ev_cm3_sigma
    assert trend.trap_density_per_ev_cm3_sigma < 1e17
    assert trend.omega_per_v == approx(2.0, rel=0.07)
    assert list(results.points.region.dropna())[-3:] == ["linear"] * 3


def test_the_benchs_transconductance_is_that_at_the_stored_voltages(plan_file, tmp_path):
    points = on_the_bench(plan_file, tmp_path).points.dropna(subset="nf_v2um2")
    device = Transistor("n", 10, 2, **PROCESS)
    truths = map(device.truth_at_gate, points.gate_voltage_v, points.drain_voltage_v)
    true = [each.transconductance_s for each in truths]
    assert len(points) == len(GATES)
    assert list(points.transconductance_s) == approx(true, rel=0.01)
