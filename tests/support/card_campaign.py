"""Campaigns that plain ngspice netlists simulate from a card, with none of the product's code.

Voltages and currents are given in the sense of an nMOS. The manifest has the true signs.
"""

import itertools
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

GATES = (0.4, 0.5, 0.6, 0.72, 0.9, 1.15, 1.45, 1.8)
BIAS = ["width_um", "length_um", "gate_voltage_v", "drain_voltage_v", "body_voltage_v"]


def small_card(name="nch", polarity="n", bsim=4):
    """A 1.8 V transistor with the unified flicker model."""
    vth0, u0 = (0.5, 0.04) if polarity == "n" else (-0.5, 0.012)
    own = {
        4: "level=54 version=4.8 toxe=4e-9 fnoimod=1 noia=6e41 noib=3e25 noic=9e9",
        3: "level=8 version=3.3.0 tox=4e-9 noimod=2 noia=6e19 noib=3e3 noic=9e-13",
    }
    return (
        f".model {name} {polarity}mos {own[bsim]}\n"
        f"+ vth0={vth0} u0={u0} k1=0.5 k2=0 ua=5e-10 ub=1e-18 rdsw=200 nfactor=1.2\n"
        "+ dvt0=0.5 eta0=0.02 em=4.1e7 ef=1\n"
    )


def with_noise(card_text, noise):
    """The card with these parameters, which it must already state, replaced in every bin."""
    for name, value in (noise or {}).items():
        card_text, count = re.subn(rf"(?i)\b{name}\s*=\s*[^\s)]+", f"{name}={value}", card_text)
        assert count, f"the card does not state {name}"
    return card_text


def _simulate(card_text, model, biases, polarity, shift_v, temperature_k, commands):
    """Transistor k has the sources vgk, vdk and vbk, and node ok holds its drain current."""
    sign = 1 if polarity == "n" else -1
    lines = ["campaign", card_text, f".temp {temperature_k - 273.15}"]
    lines += [".option reltol=1e-6 gmin=1e-15"]
    for k, (width, length, gate, drain, body) in enumerate(biases):
        lines += [
            f"m{k} d{k} g{k} 0 b{k} {model} w={width}u l={length}u delvto={sign * shift_v}",
            f"vg{k} g{k} 0 dc {sign * gate} ac 1",
            f"vd{k} d{k} 0 {sign * drain}",
            f"vb{k} b{k} 0 {sign * body}",
            f"h{k} o{k} 0 vd{k} {-sign}",
        ]
    lines += [".control", "set num_threads=1", "set sqrnoise", "set appendwrite", "set numdgt=15"]
    lines += ["set wr_singlescale", *commands, "quit", ".endc", ".end", ""]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "c.cir").write_text("\n".join(lines), encoding="utf-8")
        command = ["ngspice", "-n", "-b", "c.cir"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
        found = {path.stem: np.loadtxt(path, ndmin=2) for path in folder.glob("*.txt")}
    assert found, done.stderr
    return found


def true_points(
    card_text, model, biases, *, noise=None, polarity="n", threshold_shift_v=0, temperature_k=300.15
):
    """Noise-free values at each (W, L, V_GS, V_DS, V_BS). The flicker is at 1 kHz, in A²/Hz."""
    outputs = " ".join(f"v(o{k})" for k in range(len(biases)))
    commands = ["op", f"wrdata op.txt {outputs}", "ac lin 1 1 1", f"wrdata ac.txt {outputs}"]
    for k in range(len(biases)):
        commands += ["destroy all", f"noise v(o{k}) vg{k} dec 1 1k 10k 1", "setplot previous"]
        commands += [f"wrdata noise.txt onoise_spectrum onoise.m{k}.1overf"]
    card = with_noise(card_text, noise)
    found = _simulate(card, model, biases, polarity, threshold_shift_v, temperature_k, commands)
    low, high = found["noise"][::2], found["noise"][1::2]
    return pd.DataFrame(biases, columns=BIAS).assign(
        drain_current_a=found["op"][0, 1:],
        transconductance_s=np.abs(found["ac"][0, 1::2]),
        white=low[:, 1] - low[:, 2],
        flicker=low[:, 2],
        exponent=np.log10(low[:, 2] / high[:, 2]),
    )


def true_sweep(card_text, model, size, drain_v, top_v, *, polarity="n", threshold_shift_v=0):
    """Gate voltages from zero to `top_v` in steps of 10 mV, and the drain currents."""
    sign = 1 if polarity == "n" else -1
    commands = [f"dc vg0 0 {sign * (top_v + 1e-6)} {sign * 0.01}", "wrdata dc.txt v(o0)"]
    bias = [(*size, 0, drain_v, 0)]
    found = _simulate(card_text, model, bias, polarity, threshold_shift_v, 300.15, commands)["dc"]
    return sign * found[:, 0], found[:, 1]


def simulate_campaign(
    folder,
    card_text,
    model,
    *,
    noise=None,
    sizes=((10, 1),),
    polarity="n",
    gates=GATES,
    drains=(0.05, 1.8),
    threshold_shift_v=0,
    scatter=0,
    averages=200,
    dies=1,
    die_scatter=0,
    seed=0,
):
    """Writes sweeps, spectra and a manifest at 27 °C, and returns the manifest's path.

    `scatter` and `die_scatter` are the standard deviations of the flicker's natural logarithm,
    from point to point and from die to die; both keep its mean. A positive shift is a slow die.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rng, sign = np.random.default_rng(seed), 1 if polarity == "n" else -1
    die = {"polarity": polarity, "threshold_shift_v": threshold_shift_v}
    curves = list(itertools.product(map(tuple, sizes), drains))
    biases = [(*size, gate, drain, 0) for size, drain in curves for gate in gates]
    truth = true_points(card_text, model, biases, noise=noise, **die)
    sweeps = [true_sweep(card_text, model, *curve, max(gates), **die) for curve in curves]
    frequency, rows = np.logspace(0, 5, 101), []

    def factor(sigma):
        return np.exp(rng.normal(-(sigma**2) / 2, sigma))

    def write(columns, **row):
        rows.append({"file": f"data{len(rows):04}.csv", **row})
        pd.DataFrame(columns).to_csv(folder / rows[-1]["file"], index=False, float_format="%.6g")

    for number in range(dies):
        level = factor(die_scatter)
        for n, (((width, length), drain), (gate, current)) in enumerate(
            zip(curves, sweeps, strict=True)
        ):
            row = {
                "device": f"{polarity}{number}_{width}x{length}".replace(".", "p"),
                "polarity": polarity,
                "width_um": width,
                "length_um": length,
                "temperature_k": 300.15,
                "drain_voltage_v": sign * drain,
            }
            if dies > 1:
                row |= {"die_x": number % 8, "die_y": number // 8}
            measured = current * rng.normal(1, 1e-3, len(current))
            write({"Vgs (V)": sign * gate, "Id (A)": sign * measured}, **row)
            for point in truth[n * len(gates) : (n + 1) * len(gates)].itertuples():
                flicker = point.flicker * (1e3 / frequency) ** point.exponent
                mean = point.white + level * factor(scatter) * flicker
                density = mean * rng.gamma(averages, 1 / averages, len(frequency))
                write(
                    {"Frequency (Hz)": frequency, "Sid (A^2/Hz)": density},
                    **row,
                    gate_voltage_v=sign * point.gate_voltage_v,
                    drain_current_a=sign * point.drain_current_a,
                    averages=averages,
                )
    manifest = pd.DataFrame(rows).astype({"averages": "Int64"})
    manifest.to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"
