"""`spectrum.band_hz`: what follows from it, and what contradicts it."""

import numpy as np
import pytest

from fetnoise.acquisition import parse_plan
from fetnoise.data import InputError
from fetnoise.dsp import averager

SR570 = {"driver": "sr570", "port": "COM3"}
SR560 = {"driver": "sr560", "port": "COM3", "gain": 1000}
BANDS = [[0.1, 1000], [1, 100], [10, 1e5], [0.013, 7], [700, 1400], [3, 5e4]]


@pytest.fixture
def parsed(plan_text):
    def parse(band, amplifier=SR570, own=None, spectrum=None, **changes):
        bench = {"instruments": {"sim": None, "amp": amplifier}}
        if amplifier["driver"] == "sr570":
            bench |= {"kind": "preamplifier", "preamplifier": own}
        spectrum = {"band_hz": band, "blocks": None} | (spectrum or {})
        changes = {"tone": None, "calibration": None} | changes
        return parse_plan(plan_text(bench=bench, spectrum=spectrum, **changes), "my.toml")

    return parse


@pytest.mark.parametrize(
    ("band", "given", "lowest_clear_bin"),
    [
        ([0.1, 1000], {}, 2),
        ([0.013, 7], {"rate_hz": 300}, 2),
        ([1, 100], {"window": "blackman"}, 3),
        ([10, 1e5], {}, 2),
        ([700, 1400], {}, 2),
        ([3, 1000], {"block": 500}, 2),
        ([3, 1000], {"preset": "thesis"}, 2),
    ],
)
def test_the_record_shows_the_whole_band(parsed, band, given, lowest_clear_bin):
    plan = parsed(band, spectrum=given).spectrum
    average = averager(plan.rate_hz, plan.block, 0.0, plan.window, plan.preset == "stitched")
    average.add(np.random.default_rng(0).standard_normal(plan.samples))
    frequency = average.spectrum().frequency
    assert frequency[lowest_clear_bin] <= band[0]
    assert 0.36 * plan.rate_hz >= band[1]
    assert np.count_nonzero((frequency >= band[0]) & (frequency <= band[1])) >= 8
    # Sixteen blocks, each of up to twice the two cycles that the lowest bin needs.
    assert plan.samples / plan.rate_hz < max(64 / band[0], 2100 / band[1], 3)


@pytest.mark.parametrize("band", BANDS)
def test_the_sr570_passes_the_band_and_stops_its_aliases(parsed, band):
    plan = parsed(band)
    corner, top = plan.bench.instruments["amp"]["low_pass_hz"], band[1]
    assert plan.bench.preamplifier.bandwidth_hz == top <= corner
    mirror = plan.spectrum.rate_hz - top
    assert ((corner**2 + top**2) / (corner**2 + mirror**2)) ** 2 < 0.015


def test_the_sr560_gets_the_filters_that_its_sections_allow(parsed):
    def filters(band, **options):
        table = parsed(band, SR560 | options).bench.instruments["amp"]
        return table.get("high_pass_hz"), table.get("low_pass_hz")

    assert filters([10, 1000]) == (1, 3000)
    assert filters([0.1, 1000]) == (None, 3000)
    assert filters([10, 1000], high_pass_hz=0.1, low_pass_hz=1e4) == (0.1, 1e4)
    assert filters([10, 1000], filter_order=2, coupling="dc") == (None, 3000)
    assert filters([10, 1000], filter_order=2) == (None, None)


@pytest.mark.parametrize("band", BANDS)
def test_larsons_tone_takes_about_a_second_at_any_rate(parsed, band):
    plan = parsed(band, SR560)
    assert 0.9 < plan.tone.cycles * plan.tone.samples_per_cycle / plan.spectrum.rate_hz < 1.1


@pytest.mark.parametrize("band", BANDS)
def test_the_spans_cover_the_band(parsed, band):
    plan = parsed(band, own={"readout": "analyser"})
    spans = plan.bench.preamplifier.spans_hz
    assert min(spans) / 400 <= band[0] and max(spans) >= band[1]
    assert set(spans) <= {102_400 / 2**halvings for halvings in range(20)}
    assert "low_pass_hz" not in plan.bench.instruments["amp"]


def test_what_the_user_gave_wins(parsed):
    plan = parsed(
        [10, 1000],
        SR570 | {"low_pass_hz": 1e4},
        {"bandwidth_hz": 2000},
        {"rate_hz": 2e5, "block": 4096, "blocks": 999},
        calibration={"times_longer": 30},
    )
    assert (plan.spectrum.rate_hz, plan.spectrum.block, plan.spectrum.blocks) == (2e5, 4096, 999)
    assert (plan.bench.preamplifier.bandwidth_hz, plan.calibration.times_longer) == (2000, 30)
    assert plan.bench.instruments["amp"]["low_pass_hz"] == 1e4


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"spectrum": {"rate_hz": 2000}}, "spectrum.rate_hz shows only 720 Hz"),
        ({"spectrum": {"blocks": 100}}, "spectrum.blocks gives"),
        ({"spectrum": {"preset": "thesis", "block": 2048}}, "remove spectrum.preset"),
        ({"precision": {"nf": 0.1, "max_seconds": 5}}, "raise precision.max_seconds"),
        ({"own": {"bandwidth_hz": 100}}, "bandwidth_hz lets in ranges too slow"),
        ({"own": {"readout": "analyser", "spans_hz": [3200]}}, "spans_hz shows 8 to 3200 Hz"),
        ({"amplifier": SR570 | {"low_pass_hz": 300}}, "amp.low_pass_hz cuts into it"),
        ({"amplifier": SR560 | {"high_pass_hz": 1}}, "amp.high_pass_hz cuts into it"),
    ],
)
def test_a_setting_that_cannot_serve_the_band_is_named(parsed, changes, named):
    with pytest.raises(InputError, match=f"my.toml: .* 0.1 to 1000 Hz, but .*{named}"):
        parsed([0.1, 1000], **changes)


@pytest.mark.parametrize("band", [[1000, 1], [900, 1000], [1e-300, 1], [1, 1e300]])
def test_a_senseless_band_is_refused(parsed, band):
    with pytest.raises(InputError, match=r"band_hz is \[lowest, highest\]"):
        parsed(band)
