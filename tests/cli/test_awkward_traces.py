"""Traces with the faults and layouts of real labs' files, through the command line."""

import numpy as np
import pytest
from compare import approx

from fetnoise.data import has_flag

PLAIN = ["unit_column.csv", "rigol_sequence.csv", "semicolon_comments.csv", "trace_v5.mat"]
PLAIN += ["labview_x_column.lvm", "labview_no_x.lvm"]


@pytest.mark.parametrize(
    ("name", "rate", "level", "unit", "code"),
    [
        *((name, 1000, 2e-9, "V", None) for name in PLAIN),
        ("vertical_units.csv", 1000, 2e-9, "A", None),
        ("rate_changes.tdms", 1000, 2e-9, "V", "settings_changed"),
        ("software_timed.csv", 61.3, 3.3e-8, "V", "timing_jitter"),
        ("clock_wander.csv", 2, 1e-6, "V", "timing_jitter"),
    ],
)
def test_spectra(cli, field_data, name, rate, level, unit, code):
    found = cli("psd", field_data / "awkward" / name, "--json").json()
    assert (found["rate"], found["unit"][0]) == (approx(rate, rel=0.01), unit)
    assert found["frequency"][-1] == approx(rate / 2, rel=0.01)
    assert np.mean(found["density"][2:]) == approx(level, rel=0.1)
    assert code is None or has_flag(found["flags"], code)


def test_a_trap_under_hum(cli, field_data):
    path = field_data / "awkward" / "telegraph_with_hum.npy"
    found = cli("rtn", path, "--rate", 1e4, "--units", "A", "--json").json()
    for name, true in {"step": 1e-9, "high_time_s": 2e-3, "low_time_s": 6e-3}.items():
        assert found[name]["value"] == approx(true, rel=0.15)
    assert found["hum_hz"]["value"] == approx(50, rel=1e-3)
    assert has_flag(found["flags"], "hum_removed")
