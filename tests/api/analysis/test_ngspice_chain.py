"""The whole correction chain, on a netlist of Larson's bench."""

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.acquisition._measure._tone import Response, admittance_from, transconductance_from
from fetnoise.data import Calibration, Device, GainTable, Point, Provenance, Spectrum, write_store

LOAD, DRAIN_V, EXPONENT = 1e6, 2.0, 0.9
RATE = 1 / 3e-6
TONE = RATE / 34
BINS = f"lin 1024 {RATE / 2048} {RATE / 2}"

TRANSISTOR = f"""
m1 d g 0 0 fet w=16u l=8u
.model fet nmos level=8 version=3.3.0 tox=20n vth0=0.7 noimod=1 kf=3e-28 af=1 ef={EXPONENT}
"""
# Resistors of their own give the amplifier 45 nV/√Hz and 130 fA/√Hz. Its pole is at 60 kHz.
BENCH = f"""
rload r d {LOAD}
cdrain d 0 20p
rvoltage nv 0 122k
evoltage in d nv 0 1
rcurrent ni 0 1meg
gcurrent d 0 ni 0 1.01u
egain a 0 in 0 1000
rpole a out 1k noisy=0
cpole out 0 2.65n
"""


@pytest.fixture
def simulate(ngspice, tmp_path):
    def run(circuit, analysis, vector):
        result = tmp_path / "result.txt"
        result.unlink(missing_ok=True)
        control = f".control\nset numdgt=12\n{analysis}\nwrdata result.txt {vector}\n.endc"
        printed = ngspice(f"bench\n{circuit}\n{control}\n.end\n")
        assert result.exists(), printed
        frequency, *parts = np.loadtxt(result, ndmin=2).T
        return frequency, parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]

    return run


def noise(simulate, circuit):
    analysis = f"noise v(out) vg {BINS}\nsetplot noise1"
    frequency, amplitude = simulate(circuit, analysis, "onoise_spectrum")
    return Spectrum(frequency, amplitude**2, averages=np.full(len(frequency), 1000.0))


def tone(simulate, circuit, ratio):
    _, value = simulate(circuit, f"ac lin 1 {TONE} {TONE}", ratio)
    return Response(TONE, np.repeat(value, 2), amplitude=1.0, peak=0.0, clipped=False)


def bench(gate_v=0.0, load_v=0.0, driven="vr"):
    return BENCH + "".join(
        f"{name} {name[1]} 0 dc {volts} ac {int(name == driven)}\n"
        for name, volts in (("vg", gate_v), ("vr", load_v))
    )


def calibrate(simulate):
    shorted = bench(driven=None) + "vshort d 0 dc 0 ac 1"
    frequency, gain = simulate(shorted, "ac dec 8 100 200k", "mag(v(out))")
    node = admittance_from(tone(simulate, bench(), "v(r)/v(d)"), LOAD)
    return Calibration(
        gain=GainTable(frequency, gain),
        shorted=noise(simulate, bench(driven="vg") + "vshort d 0 0"),
        floor=noise(simulate, bench(driven="vg")),
        conductance_s=node.conductance,
        capacitance_f=node.capacitance,
    )


@pytest.mark.parametrize("gate_v", [0.7, 1.0])
def test_the_transistors_own_noise_is_recovered(simulate, tmp_path, gate_v):
    bare = f"{TRANSISTOR}vg g 0 dc {gate_v} ac 1\nvd d 0 {DRAIN_V}\nhsense out 0 vd -1"
    current = simulate(bare, "op", "v(out)")[1].item()
    gm = simulate(bare, f"ac lin 1 {TONE} {TONE}", "real(v(out))")[1].item()
    true = noise(simulate, bare)
    white = noise(simulate, bare.replace("kf=3e-28", "kf=0")).density.mean()
    flicker = (true.density[0] - white) * (true.frequency[0] / 1e3) ** EXPONENT

    on_load, on_gate = (
        bench(gate_v, DRAIN_V + current * LOAD, driven) + TRANSISTOR for driven in ("vr", "vg")
    )
    node = admittance_from(tone(simulate, on_load, "v(r)/v(d)"), LOAD)
    point = Point(
        device=0,
        calibration=0,
        spectrum=noise(simulate, on_gate),
        conductance_s=node.conductance,
        capacitance_f=node.capacitance,
        transconductance_s=transconductance_from(tone(simulate, on_gate, "v(d)/v(g)"), node),
    )
    device = Device(name="fet", polarity="n", width_um=16, length_um=8)
    write_store(tmp_path / "bench.h5", Provenance(), [calibrate(simulate), device, point])
    results = fetnoise.extract(tmp_path / "bench.h5")

    bins, found = results.spectra(), results.points.iloc[0]
    np.testing.assert_allclose(bins.frequency_hz, true.frequency)
    errors = {
        "worst bin": np.abs(bins.density / true.density - 1).max(skipna=False),
        "white": found.white / white - 1,
        "flicker": found.flicker / flicker - 1,
        "exponent": found.exponent / EXPONENT - 1,
        "Nf": found.nf_v2um2 / (16 * 8 * 1e3 * flicker / gm**2) - 1,
    }
    floor = bins.floor / true.density
    print(f"{current:.3g} A, floor {floor.min():.2g} to {floor.max():.2g} of the device:", errors)
    assert errors == approx(dict.fromkeys(errors, 0), abs=0.01)
    # The bench's noise is no small correction.
    assert floor.max() > 0.5
