import warnings

import pytest

from fetnoise.data import has_flag
from fetnoise.data._readers import read_manifest, read_sweep


def sweep_text(title, devices=("a", "a")):
    rows = "".join(f"{name},{n},{n + 1}\n" for name in dict.fromkeys(devices) for n in range(4))
    return f"{title}\nDevice,Vg (V),Id (µA)\n{rows}"


@pytest.mark.parametrize(
    ("text", "encoding", "is_flagged"),
    [
        (sweep_text("Größe"), "cp1252", False),
        (sweep_text("T = 27 °C"), "cp437", False),
        (sweep_text("Lot", ("Größe", "b")), "utf-8", False),
        (sweep_text("Lot", ("Größe", "b")), "cp1252", True),
    ],
)
def test_a_guess_is_flagged_only_where_it_matters(write, text, encoding, is_flagged):
    sweep = read_sweep(write(text.encode(encoding)))
    assert has_flag(sweep.flags, "guessed_encoding") == is_flagged


def test_a_manifest_warns_of_a_guessed_name_but_not_of_a_remark(write):
    with pytest.warns(UserWarning, match="guessed_encoding.*cp1252 gives 'Größe'"):
        read_manifest(write("file,device\na.csv,Größe\n".encode("cp1252")))
    with warnings.catch_warnings(action="error"):
        read_manifest(write("file,device,remark\na.csv,10µm,Größe\n".encode("cp1252")))
