"""The live spectrum without a window."""

import os
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.acquisition import RecentAverage
from fetnoise.acquisition._measure._noise import NoiseRecord
from fetnoise.data import Spectrum, flag, has_flag
from fetnoise.dsp import Periodogram
from fetnoise.extraction import list_spurs

CLIPPED = flag("clipped", "at the digitiser")
BENCHES = {
    "larson": {},
    "preamplifier": {"kind": "preamplifier", "load": None},
    "analyser": {"kind": "preamplifier", "load": None, "preamplifier": {"readout": "analyser"}},
}


def watch(plan, **options):
    return fetnoise.live(plan, seconds=1.5, save=plan.with_suffix(".svg"), **options)


@pytest.mark.parametrize(
    ("bench", "mains"), [("larson", 60), ("preamplifier", 50), ("analyser", 60)]
)
def test_the_simulators_spurs_are_found(plan_file, bench, mains):
    result = watch(plan_file(bench=BENCHES[bench], sim={"mains_hz": mains}), current=1e-7)
    assert result.current_a == approx(1e-7, rel=0.05)
    truth = {order * mains: f"{order} x {mains} Hz" for order in (1, 2, 3, 5)}
    truth |= dict.fromkeys([15_734, 41_300, 78_125])
    found = set()
    for spur in result.spurs:
        found.add(true := min(truth, key=lambda hz: abs(hz - spur.frequency.value)))
        assert abs(spur.frequency.value - true) < 4 * spur.frequency.sigma
        assert spur.mains == truth[true]
    assert found >= {mains, 3 * mains, 15_734}
    assert result.flags == ()


@pytest.mark.parametrize("bench", BENCHES)
@pytest.mark.parametrize("changes", [{}, {"devices": None}], ids=["device", "open"])
def test_clean_noise_has_no_spurs(plan_file, bench, changes):
    result = watch(plan_file(bench=BENCHES[bench], sim={"effects": {"spurs": False}}, **changes))
    assert (result.spurs, result.flags) == ((), ())
    if changes:
        assert np.mean(result.spectrum.density / result.floor.density) == approx(1, abs=0.5)


def test_broadband_bursts_are_no_spurs(plan_file):
    sim = {"bursts_per_s": 50, "burst_v": 1e-3, "effects": {"spurs": False}}
    assert watch(plan_file(devices=None, sim=sim)).spurs == ()


def test_a_sines_frequency_and_rms_have_honest_errors():
    rng, pulls = np.random.default_rng(0), []
    for hz in rng.uniform(500, 3000, 100):
        average = Periodogram(8192.0, 1024)
        average.add(rng.normal(size=8192) + 0.8 * np.sin(2 * np.pi * hz * np.arange(8192) / 8192))
        (spur,) = list_spurs(average.spectrum())
        pairs = ((spur.frequency, hz), (spur.rms, 0.8 / np.sqrt(2)))
        pulls.append([(found.value - true) / found.sigma for found, true in pairs])
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(pulls), axis=0)), 1, atol=0.35)


def test_the_average_forgets_levels_and_clipping():
    def record(level, *flags):
        ones = np.ones(4)
        return NoiseRecord(
            Spectrum(np.arange(4.0), level * ones, averages=ones, flags=flags), 0.5, None
        )

    average = RecentAverage()
    average.add(record(1e9, CLIPPED))
    assert average.add(record(1)).flags == (CLIPPED,)
    average.add(record(2))
    last = average.add(record(3))
    assert (last.density[0], last.averages[0], last.flags) == (2, 3, ())


def test_clipping_is_reported_and_drawn(plan_file, cli, tmp_path):
    plan = plan_file(devices=None, sim={"bursts_per_s": 50, "burst_v": 1.0})
    done = cli("live", plan, "--seconds", 0.3, "--save", tmp_path / "a.svg", "--json")
    assert done.json()["flags"][0] == CLIPPED
    assert "clipped" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("bench", ["larson", "analyser"])
def test_a_stored_floor_is_used(plan_file, tmp_path, bench):
    fetnoise.run(plan_file(bench=BENCHES[bench]), tmp_path / "old.h5")
    hookups = []
    plan = plan_file(bench=BENCHES[bench], calibration={"reuse": "old.h5"})
    result = watch(plan, hook=hookups.append)
    assert [each.kind for each in hookups] == ["noise"]
    assert result.flags == ()
    assert np.median(result.floor.averages) > 30


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"current": 6e-6}, "limits.drain_v"),
        ({"current": 1.0}, "bench.load reaches"),
        ({"current": -1e-6}, "above zero"),
        ({"device": "p9"}, "choose from 'n1'"),
    ],
)
def test_bad_requests_are_refused_before_the_bench_is_touched(plan_file, options, words):
    hookups = []
    with pytest.raises(fetnoise.InputError, match=words):
        watch(plan_file(), hook=hookups.append, **options)
    assert hookups == []


def test_without_a_display_it_names_the_remedy(plan_file):
    bare = {k: v for k, v in os.environ.items() if "DISPLAY" not in k} | {"MPLBACKEND": "agg"}
    command = [sys.executable, "-m", "fetnoise", "live", plan_file()]
    done = subprocess.run(command, env=bare, capture_output=True, text=True, timeout=120)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "--save" in line


def test_a_window_that_is_closed_at_once_says_so(plan_file, monkeypatch):
    monkeypatch.setattr("fetnoise._bench._live.LiveWindow", lambda: Mock(closed=True))
    result = fetnoise.live(plan_file())
    assert result.spectrum is None
    assert has_flag(result.flags, "nothing_recorded")
