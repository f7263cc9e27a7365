"""What a KF card from one size says of itself, against ngspice at ten times the width."""

import re

import numpy as np
import pandas as pd
import pytest
from compare import approx

import fetnoise
from fetnoise.data import flag_code

TOX = 8e-9
MODELS = {
    "level1": f"level=1 tox={TOX} kp=1e-4 vto=0.6",
    "bsim3": f"level=8 version=3.3.0 tox={TOX}",
    "bsim4": f"level=14 version=4.8.2 toxe={TOX}",
}
FREQUENCY = np.geomspace(10, 1e6, 101)


def card_of(sizes, model, folder, drain=1.0):
    """The spectra follow g_m²·Nf/(W·L·f), with a g_m that rises as the current to the 0.78."""
    rows = []
    for width, length in sizes:
        for current in (1e-7, 1e-6, 1e-5):
            gm = width / length * (current * length / width) ** 0.78
            flicker = gm**2 * 1e-9 / (width * length * FREQUENCY)
            file = f"{len(rows)}.csv"
            table = {"f (Hz)": FREQUENCY, "Sid (A^2/Hz)": flicker + flicker[70]}
            pd.DataFrame(table).to_csv(folder / file, index=False)
            rows.append((file, f"{width}x{length}", "n", width, length, current, drain, 10**6))
    columns = "file device polarity width_um length_um drain_current_a drain_voltage_v averages"
    pd.DataFrame(rows, columns=columns.split()).to_csv(folder / "manifest.csv", index=False)
    fetnoise.import_files(folder / "manifest.csv", folder / "store.h5")
    return fetnoise.spice_card(folder / "store.h5", model, tox=TOX)


@pytest.mark.parametrize("model", MODELS)
def test_the_flag_states_the_error_that_ngspice_shows(model, ngspice, tmp_path):
    card = card_of([(10, 2)], model, tmp_path)
    narrow = "".join(f"m{n} a a 0 0 fet w=10u l=2u\n" for n in range(10))
    printed = ngspice(
        f"widths\n.model fet nmos {MODELS[model]}\n{card.text}{narrow}mw b b 0 0 fet w=100u l=2u\n"
        "ia 0 a 50u ac 1\nib 0 b 50u ac 1\n.control\nset sqrnoise\n"
        "noise v(a) ia lin 2 1m 2m\nprint inoise_total\n"
        "noise v(b) ib lin 2 1m 2m\nprint inoise_total\n.endc\n.end\n"
    )
    ten, wide = map(float, re.findall(r"inoise_total = (\S+)", printed))
    (said,) = (each for each in card.flags if flag_code(each) == "card_of_one_width")
    print(model, wide / ten)
    assert float(re.search(r"gets (\S+) times", said)[1]) == approx(wide / ten, rel=0.03)
    assert not 0.5 < wide / ten < 2
    assert "holds at that width only (10 um;" in " ".join(card.text.replace("*", "").split())


@pytest.mark.parametrize("drain", [0.05, 1.0])
@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([(10, 2), (10, 8)], {"card_of_one_width"}),
        ([(10, 2), (40, 2)], {"card_of_one_length"}),
        ([(10, 2), (10.5, 2.2)], {"card_of_one_width", "card_of_one_length"}),
        ([(10, 2), (40, 8)], set()),
    ],
)
def test_each_dimension_that_was_not_varied_is_flagged(sizes, expected, drain, tmp_path):
    codes = map(flag_code, card_of(sizes, "bsim4", tmp_path, drain).flags)
    assert {code for code in codes if code.startswith("card_of_one")} == expected
