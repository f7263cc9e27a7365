"""The suite itself, and drivers that come through an entry point."""

import sys

import pytest

import fetnoise
from fetnoise.instruments import BenchError, DriverOptions, check_driver

DRIVER = """
from fetnoise.instruments import DriverOptions

class Mine:
    class Options(DriverOptions):
        knob: int

        def role_names(self):
            return {"analyser"}
"""


class Options(DriverOptions):
    def role_names(self):
        return {"gate"}


def make_driver(flaw=None):
    class Box:
        volts, on = 0.0, False

        def __init__(self, options):
            if flaw == "resets":
                Box.volts = 0.0

        def roles(self):
            return {"load" if flaw == "other role" else "gate": self}

        def describe(self):
            return {} if flaw == "nameless" else {"identity": "box"}

        def close(self):
            pass

        def set_level(self, volts):
            if volts != volts and flaw != "takes NaN":
                raise BenchError("no")
            Box.volts = abs(volts) if flaw == "unipolar" else volts
            return Box.volts

        def level(self):
            return Box.volts

        def set_enabled(self, on):
            Box.on = on or flaw == "stays on"

        def enabled(self):
            return Box.on

    return Box


def test_a_sound_driver_passes():
    assert check_driver(make_driver(), Options()) == []


@pytest.mark.parametrize(
    ("flaw", "finding"),
    [
        ("resets", "changed a live output"),
        ("other role", "options promise"),
        ("nameless", "no identity"),
        ("takes NaN", "takes NaN"),
        ("unipolar", "set to -0.1 V"),
        ("stays on", "0 V and off"),
    ],
)
def test_each_flaw_is_found(flaw, finding):
    assert finding in " ".join(check_driver(make_driver(flaw), Options()))


def test_a_driver_from_another_package_is_found_by_name(plan_file, tmp_path, monkeypatch):
    (tmp_path / "my_driver.py").write_text(DRIVER)
    info = tmp_path / "my_driver-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-driver\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fetnoise.drivers]\nmine = my_driver:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(
        fetnoise.InputError, match=r"instruments\.extra\.knob: this setting is required"
    ):
        fetnoise.dry_run(plan_file(bench={"instruments": {"extra": {"driver": "mine"}}}))
    del sys.modules["my_driver"]


@pytest.mark.parametrize(
    ("instruments", "cause"),
    [
        ({"sim": {"driver": "keithley"}}, "choose from simulator, functions, keithley2400"),
        ({"twin": {"driver": "simulator"}}, "both fill the role"),
        (
            {"sim": {"driver": "manual_amplifier", "gain": 10}},
            "no instrument fills the role digitiser",
        ),
    ],
)
def test_a_bench_that_does_not_add_up_is_refused(plan_file, instruments, cause):
    with pytest.raises(fetnoise.InputError, match=cause):
        fetnoise.dry_run(plan_file(bench={"instruments": instruments}))
