"""ngspice with a known card, our import, extraction and card, and ngspice again."""

import numpy as np
import pandas as pd
import pytest

import fetnoise

TOX = 8e-9
MODELS = {
    "level1": (f"level=1 tox={TOX} kp=1e-4 vto={{sign}}0.6", "kf=3e-30 af=1.3"),
    "bsim3": (f"level=8 version=3.3.0 tox={TOX}", "noimod=1 kf=2e-27 af=1.2 ef=0.9"),
    "bsim4": (f"level=14 version=4.8.2 toxe={TOX} toxp=7e-9", "fnoimod=0 kf=5e-28 af=0.85 ef=1.15"),
}
SIZES = [(16, 8), (4, 16), (40, 2)]
BIASES = [(width, length, gate) for width, length in SIZES for gate in (0.9, 1.2, 1.8)]
AVERAGES = 1000


@pytest.fixture
def simulate(ngspice, tmp_path):
    """Each bias point's drain current, the frequencies, and its total and flicker noise."""

    def run(model, polarity, noise):
        sign = "-" if polarity == "p" else ""
        lines = ["round trip", f".model fet {polarity}mos {MODELS[model][0].format(sign=sign)}"]
        control = ["set sqrnoise", "set numdgt=12"]
        lines.append(noise)
        for n, (width, length, gate) in enumerate(BIASES):
            lines += [
                f"vd{n} d{n} 0 {sign}2",
                f"vg{n} g{n} 0 dc {sign}{gate} ac 1",
                f"m{n} d{n} g{n} 0 0 fet w={width}u l={length}u",
                f"h{n} o{n} 0 vd{n} 1",
            ]
            flicker = f"onoise_m{n}_1overf" if model == "level1" else f"onoise.m{n}.1overf"
            control += [
                f"op\nwrdata op{n}.txt i(vd{n})",
                f"noise v(o{n}) vg{n} dec 30 1 1e7 1\nsetplot previous",
                f"wrdata noise{n}.txt onoise_spectrum {flicker}",
            ]
        printed = ngspice("\n".join([*lines, ".control", *control, ".endc", ".end", ""]))
        assert "unrecognized" not in printed
        assert "rror" not in printed, printed
        rows = range(len(BIASES))
        currents = [-np.loadtxt(tmp_path / f"op{n}.txt")[1] for n in rows]
        tables = np.array([np.loadtxt(tmp_path / f"noise{n}.txt") for n in rows])
        return currents, tables[0, :, 0], tables[:, :, 1], tables[:, :, 3]

    return run


@pytest.mark.parametrize("averages", [None, AVERAGES], ids=["exact", "scattered"])
@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("model", MODELS)
def test_flicker_noise_comes_back_within_3_percent(model, polarity, averages, simulate, tmp_path):
    currents, frequency, totals, known = simulate(model, polarity, f"+ {MODELS[model][1]}")
    random, rows = np.random.default_rng([ord(each) for each in model + polarity]), []
    for n, (width, length, _) in enumerate(BIASES):
        scatter = random.gamma(averages, 1 / averages, len(frequency)) if averages else 1
        table = {"f (Hz)": frequency, "Sid (A^2/Hz)": totals[n] * scatter}
        pd.DataFrame(table).to_csv(tmp_path / f"{n}.csv", index=False)
        # The name tries to end the comment, and to continue it over the next line.
        name = f"{width}x{length}\n+ af=3\r.end µ '{{ \\\\"
        rows.append((f"{n}.csv", name, polarity, width, length, currents[n], averages))
    columns = ["file", "device", "polarity", "width_um", "length_um", "drain_current_a", "averages"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "manifest.csv", index=False)
    store = tmp_path / "store.h5"
    assert fetnoise.import_files(tmp_path / "manifest.csv", store) == []
    fetnoise.extract(store)
    card = fetnoise.spice_card(store, model, tox=TOX)

    # A real model has noise parameters already, which ours must replace.
    earlier = {"level1": "", "bsim3": "noimod=2", "bsim4": "fnoimod=1"}[model]
    *_, again = simulate(model, polarity, f"+ {earlier} kf=1e-20 af=2\n{card.text}")
    worst = np.abs(again / known - 1).max()
    print(f"{model} {polarity} {averages}: worst {worst:.3%}")
    assert card.points == len(BIASES)
    assert worst < 0.03
