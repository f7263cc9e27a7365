"""Traces timed by software: jitter, pauses, and clock times."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st

from fetnoise import InputError, psd_file, rtn_file
from fetnoise.data import has_flag, open_trace

STEP = 0.01


def logger_steps(random, count):
    late = random.random(count) < 0.03
    return STEP * (random.normal(1, 0.08, count) + late * random.uniform(0.5, 2, count))


@pytest.fixture
def logged(tmp_path):
    def written(steps, values):
        np.save(tmp_path / "log.npy", [np.cumsum(steps), values])
        return tmp_path / "log.npy"

    return written


def test_white_noise_keeps_its_level_over_the_whole_band(logged):
    random = np.random.default_rng(0)
    steps = logger_steps(random, 60_000)
    spectrum = psd_file(logged(steps, random.normal(size=len(steps))), units="s,V")
    assert has_flag(spectrum.flags, "timing_jitter")
    assert spectrum.frequency[-1] == approx(0.5 / steps.mean(), rel=1e-3)
    for part in np.array_split(spectrum.density[2:-1], 3):
        assert part.mean() == approx(2 * steps.mean(), rel=0.05)


def test_a_lorentzian_sampled_at_random_is_right_as_far_as_it_goes(logged):
    random, tau = np.random.default_rng(1), 0.3
    steps = random.gamma(3, STEP / 3, 100_000)
    values, level = [], 0.0
    for kept, new in zip(np.exp(-steps / tau), random.normal(size=len(steps)), strict=True):
        values.append(level := kept * level + np.sqrt(1 - kept**2) * new)
    spectrum = psd_file(logged(steps, values), units="s,V")
    assert 0.05 < spectrum.frequency[-1] * STEP < 0.1
    ratio = spectrum.density * (1 + (2 * np.pi * spectrum.frequency * tau) ** 2) / (4 * tau)
    for part in np.array_split(ratio[2:], 3):
        assert part.mean() == approx(1, rel=0.08)


@pytest.mark.parametrize("stitched", [False, True])
@pytest.mark.parametrize("stretch", [300, 7000])
def test_no_block_reaches_across_a_pause(logged, stitched, stretch):
    random = np.random.default_rng(2)
    steps, values = logger_steps(random, 70_000), random.normal(size=70_000)
    step = steps.mean()
    steps[stretch::stretch] = 30
    # The level has moved far by the end of each pause.
    values += 100 * (np.arange(len(values)) // stretch % 2)
    spectrum = psd_file(logged(steps, values), units="s,V", stitched=stitched)
    assert has_flag(spectrum.flags, "paused")
    assert has_flag(spectrum.flags, "shorter_blocks") == (stretch < 2048)
    assert (spectrum.samples, spectrum.rate) == (len(values), approx(1 / step, rel=1e-3))
    assert spectrum.density[2:-1].mean() == approx(2 * step, rel=0.05)
    assert spectrum.density.max() < 20 * step


def test_a_lost_sample_of_a_regular_clock_splits_the_trace(logged):
    steps = np.full(5000, STEP)
    steps[3000] *= 2
    path = logged(steps, np.random.default_rng(3).normal(size=5000))
    with open_trace(path, units="s,V") as trace:
        assert (trace.stretch_lengths, trace.rate) == ([3000, 2000], approx(100))


def test_a_smooth_curve_is_resampled_between_its_pauses(logged):
    steps = logger_steps(np.random.default_rng(4), 20_000)
    steps[9000] = 100.1
    spectrum = psd_file(logged(steps, np.sin(np.pi * np.cumsum(steps))), units="s,V")
    assert has_flag(spectrum.flags, "resampled")
    assert has_flag(spectrum.flags, "paused")
    assert spectrum.density.sum() * spectrum.frequency[1] == approx(0.5, rel=0.01)


def test_a_loggers_times_overrule_its_setting(tmp_path):
    random = np.random.default_rng(5)
    steps = logger_steps(random, 3000)
    table = np.column_stack([np.cumsum(steps), random.normal(size=3000)])
    np.savetxt(path := tmp_path / "log.csv", table, delimiter=",", header="dt = 5 ms\nt (s),I (nA)")
    spectrum = psd_file(path)
    assert has_flag(spectrum.flags, "rate_from_times")
    assert spectrum.rate == approx(1 / steps.mean(), rel=1e-3)
    assert has_flag(psd_file(path, rate=200).flags, "rate_overridden")


@given(
    st.sampled_from(
        [
            "%H:%M:%S.{ms},{v}",
            "%H:%M:%S,{ms};{v}",
            "%I:%M:%S.{ms} %p\t{v}",
            "%Y-%m-%dT%H:%M:%S.{ms}+02:00,{v}",
            "%Y/%m/%d %H:%M:%S.{ms},{v}",
            "%d.%m.%Y %H:%M:%S,{ms};{v}",
            '"%m/%d/%Y %I:%M:%S.{ms} %p",{v}',
            "%d.%m.%Y;%H:%M:%S.{ms};{v}",
            "%Y-%m-%d,%H:%M:%S.{ms},{v}",
        ]
    ),
    st.dates(datetime(2001, 1, 1).date(), datetime(2040, 1, 1).date()),
    st.sampled_from([0, 11, 12, 23]),
)
def test_clock_times_run_on_through_noon_and_midnight(tmp_path_factory, form, day, hour):
    start = datetime(day.year, day.month, day.day, hour, 59, 55)
    values, lines = np.random.default_rng(6).normal(size=60).round(4), []
    for n, value in enumerate(values):
        moment = start + timedelta(milliseconds=125 * n)
        lines.append(moment.strftime(form).format(ms=f"{moment.microsecond // 1000:03}", v=value))
    (path := tmp_path_factory.getbasetemp() / "clock.csv").write_text("\n".join([*lines, ""]))
    with open_trace(path, units="V") as trace:
        np.testing.assert_allclose(np.concatenate(list(trace.chunks())), values)
        assert (trace.rate, trace.flags) == (approx(8), ())


def trap_log(stretch, count=40_000):
    """Mean times of 0.2 s high and 0.6 s low, read at the logger's own moments."""
    random = np.random.default_rng(7)
    steps = logger_steps(random, count)
    steps[stretch::stretch] = 3
    edges = np.cumsum(random.exponential([0.6, 0.2], (20_000, 2)))
    return steps, 10 + np.searchsorted(edges, np.cumsum(steps)) % 2 + random.normal(0, 0.15, count)


@pytest.mark.parametrize(("stretch", "alone"), [(10_000, False), (600, True)])
def test_a_trap_in_a_log(logged, stretch, alone):
    steps, values = trap_log(stretch)
    if alone:
        steps[15_001:] = np.minimum(steps[15_001:], 3 * STEP)
        steps[:15_000:200] = 3
    fit = rtn_file(logged(steps, values), units="s,nA")
    assert has_flag(fit.flags, "longest_stretch") == alone
    assert fit.step.value == approx(1e-9, rel=0.02)
    for found, true in ((fit.high_time_s, 0.2), (fit.low_time_s, 0.6)):
        assert abs(found.value - true) < 3 * found.sigma < 0.25 * true


def test_a_log_of_short_bursts_says_why_it_gives_no_times(logged):
    with pytest.raises(InputError, match="pauses 79 times"):
        rtn_file(logged(*trap_log(100, 8000)), units="s,nA")
