"""The figures of a trace and of followed traps, against what the traces were made with."""

import csv
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from compare import approx
from legible import assert_legible
from scipy.constants import e as charge
from scipy.constants import k as boltzmann

import fetnoise
from fetnoise.data import Estimate, add_analysis
from fetnoise.report import telegraph_figure, telegraph_views

RATE = 1e4
# Step, and mean samples high and low.
TRAPS = [(1.0, 20, 60), (0.55, 200, 100), (1.9, 400, 600)]
NAME = "<b>$x_"
GATES, KELVINS = (0.9, 0.95, 1.0, 1.05, 1.1), (280, 300, 320)
DEPTH, ENERGY_EV = 0.3, 0.25


def switching(rng, high, low, size):
    edges = np.cumsum(rng.exponential(np.tile([low, high], 20 + int(2 * size / (low + high)))))
    return np.searchsorted(edges, np.arange(size)) % 2.0


def fitted(count, size=60_000):
    rng = np.random.default_rng(count)
    states = {step: switching(rng, high, low, size) for step, high, low in TRAPS[:count]}
    samples = sum(step * each for step, each in states.items()) + rng.normal(0, 0.1, size)
    return fetnoise.rtn(samples, RATE), states


def curve(axes, gid):
    return next(each.get_data() for each in axes.lines if each.get_gid() == gid)


def marks(axes, start):
    return next(each.get_data() for each in axes.lines if each.get_label().startswith(start))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_trap_has_its_levels_its_lane_and_its_dwells(count):
    fit, states = fitted(count)
    assert_legible(figure := telegraph_figure(fit))
    assert len(figure.axes) == 3 + count
    sums = sorted(map(sum, product(*((0, step) for step in states))))
    lag = marks(fetnoise.plot(fit, "time_lag"), "fitted")[0]
    np.testing.assert_allclose(np.sort(lag), sums, atol=0.03)
    for number, trap in enumerate(fit.traps, 1):
        step, high, low = min(TRAPS, key=lambda each: abs(each[0] - trap.step.value))
        if count > 1:
            time, lane = curve(figure.axes[0], f"trap {number}")
            true = states[step][(time * RATE).astype(int)]
            assert np.mean((lane > lane.mean()) == true) > 0.97
        dwells = fetnoise.plot(fit, f"dwells_{number}")
        for name, mean in (("high", high), ("low", low)):
            time, law = curve(dwells, name)
            assert time[law.argmax()] == approx(mean / RATE, rel=3 * ((high + low) / 6e4) ** 0.5)
            at, counted = marks(dwells, name)
            assert np.trapezoid(counted, np.log10(at)) == approx(
                np.trapezoid(law, np.log10(time)), rel=0.15
            )


def test_a_withheld_time_has_no_curve():
    fit, _ = fitted(1)
    fit = replace(fit, traps=(replace(fit.traps[0], high_time_s=None),))
    axes = fetnoise.plot(fit, "dwells_1")
    assert [each.get_gid() for each in axes.lines if each.get_gid()] == ["low"]
    assert "high: mean withheld" in axes.get_legend_handles_labels()[1]


@pytest.mark.parametrize("decoded", [0, 2])
def test_a_trace_whose_traps_are_absent_or_withheld_is_drawn_and_says_so(decoded):
    fit = replace(fitted(decoded, 5000)[0], traps=())
    assert len(fit.view.traps) == decoded
    assert list(telegraph_views(fit)) == ["trace", "histogram", "time_lag"]
    assert_legible(figure := telegraph_figure(fit))
    assert "No trap" in figure.axes[0].get_legend().get_title().get_text()
    assert [len(axes.lines) for axes in figure.axes] == [1, 0, 0]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("traps"), np.random.default_rng(0), []
    for number, (kelvin, gate) in enumerate(product(KELVINS, GATES)):
        thermal = boltzmann * kelvin / charge
        emission = 40 * np.exp(ENERGY_EV / thermal * (1 - kelvin / 300))
        empty = switching(rng, emission * np.exp(-DEPTH * (gate - 1) / thermal), emission, 50_000)
        current = 1e-5 * (0.99 + 0.01 * empty + rng.normal(0, 0.001, empty.size))
        table, file = np.c_[np.arange(empty.size) / RATE, current], f"{number}.csv"
        np.savetxt(folder / file, table, "%.7g", ",", header="Time (s),Id (A)", comments="")
        rows.append([file, NAME, "n", 0.2, 0.1, kelvin, 0.05, gate])
    heading = "file device polarity width_um length_um temperature_k drain_voltage_v gate_voltage_v"
    with (folder / "manifest.csv").open("w", newline="") as manifest:
        csv.writer(manifest).writerows([heading.split(), *rows])
    fetnoise.import_files(folder / "manifest.csv", folder / "a.h5")
    fetnoise.extract(folder / "a.h5")
    return folder / "a.h5"


def test_the_lines_are_the_laws_that_the_traces_were_made_with(store):
    results = fetnoise.load(store)
    row = results.devices.temperature_k.tolist().index(300)
    gate, ratio = curve(fetnoise.plot(results, "trap_ratio", device=row), "trap 1")
    true = np.exp(-DEPTH * (gate - 1) * charge / (boltzmann * 300))
    np.testing.assert_allclose(ratio, true, rtol=0.15)
    times = fetnoise.plot(results, "trap_times", device=row)
    np.testing.assert_allclose(marks(times, "trap 1, emission")[1], 4e-3, rtol=0.2)
    np.testing.assert_allclose(curve(times, "trap 1"), marks(times, "trap 1, capture"), rtol=0.2)
    inverse, emission = curve(fetnoise.plot(results, "arrhenius", device=row), "emission")
    true = 4e-3 * np.exp(ENERGY_EV * charge / boltzmann * (inverse / 1000 - 1 / 300))
    np.testing.assert_allclose(emission, true, rtol=0.15)
    for view in ("trap_times", "trap_ratio", "arrhenius"):
        axes = fetnoise.plot(results, view)
        assert_legible(axes.figure)
        assert r"<b>\$x_" in axes.get_legend().get_title().get_text()
    levels = marks(fetnoise.plot(results, "time_lag", point=0), "fitted")[0]
    np.testing.assert_allclose(np.sort(levels), [0.99e-5, 1e-5], rtol=1e-3)


def test_the_report_shows_what_was_stored_and_searches_nothing(store, tmp_path):
    analysis = fetnoise.load(store)._analysis
    copy = tmp_path / "b.h5"
    copy.write_bytes(store.read_bytes())
    marked = replace(analysis.traps[0], relative_depth=Estimate(0.777, 0.011, "1"))
    add_analysis(copy, replace(analysis, name="marked", traps=(marked,), traces=analysis.traces))
    page = fetnoise.write_report(copy)[0].read_text(encoding="utf-8")
    assert re.search(r"0\.777\s± 0\.011", page)
    assert "Traces analysed: 15; with traps: 15; shown: 6" in page
    assert page.count('class="double"') == 6
    assert "<b>" not in page

    points = [replace(each, trace_row=None, traps=()) for each in analysis.points]
    add_analysis(copy, replace(analysis, name="old", points=points, traps=(), traces=()))
    page = fetnoise.write_report(copy, overwrite=True)[0].read_text(encoding="utf-8")
    assert "“fetnoise extract FILE” finds their traps" in page
    assert 'alt="Telegraph' not in page
