import numpy as np
from compare import approx
from numpy.testing import assert_allclose
from trapped import GM, draw_traps, gate_density, total_nf, write_lot

import fetnoise
from fetnoise.data import DeviceResult, Estimate, PointResult, Settings, has_flag
from fetnoise.extraction import Fitted, digest_devices, digest_points, join_results


def joined(dies):
    """Each die is its total, or None, with the fields of its device and of its point."""
    devices, points = [], []
    for row, (total, device, point) in enumerate(dies):
        usual = {"device": f"d{row}", "polarity": "n", "width_um": 1.0, "length_um": 1.0}
        devices.append(DeviceResult(**usual | device))
        fields = {"unit": "A^2/Hz", "total_low_hz": 10.0, "total_high_hz": 1e5} | point
        estimate = None if total is None else Estimate(total, 0.01 * abs(total) + 1e-16)
        points.append(
            PointResult(
                device="d", point_row=row, device_row=row, nf_total_v2um2=estimate, **fields
            )
        )
    fitted = Fitted(devices, digest_devices(devices), points, digest_points(points))
    return join_results(fitted, [], Settings())


def test_a_lot_of_single_traps_gives_its_mean_noise_and_spectra(tmp_path):
    manifest, drawn = write_lot(
        tmp_path,
        np.random.default_rng(0),
        dies=12,
        per_decade=1,
        device=lambda die: f"T{die}",
        temperature_k=lambda die: 300 + die / 20,
    )
    fetnoise.import_files(manifest, tmp_path / "lot.h5")
    fetnoise.extract(tmp_path / "lot.h5")
    found = fetnoise.load(tmp_path / "lot.h5").to_json()
    (lot,), (process,) = found["lots"], found["process"]
    totals = [total_nf(traps, 0.1) for traps in drawn]
    assert process["nf_total_v2um2"]["value"] == approx(np.mean(totals), rel=0.03)
    assert has_flag(process["flags"], "nf_below_total")
    assert lot["nf_total_median_v2um2"]["value"] == approx(np.median(totals), rel=0.05)
    assert lot["nf_total_p90_v2um2"] is None
    assert lot["p90_spectrum"] == []
    assert has_flag(lot["flags"], "few_dies")

    frequency, white = np.array(lot["frequency_hz"]), 3 * 1.380649e-23 * 300 / GM
    spectra = np.array([0.1 * (gate_density(traps, frequency) + white) for traps in drawn])
    assert frequency[0] < 20
    assert frequency[-1] > 3e4
    assert_allclose(lot["mean_spectrum"], spectra.mean(axis=0), rtol=0.05)
    assert_allclose(lot["median_spectrum"], np.median(spectra, axis=0), rtol=0.1)
    # Student's t and the skewness widen the plain standard error.
    widened = lot["mean_spectrum_error"] / (spectra.std(axis=0, ddof=1) / np.sqrt(12))
    assert 1 < np.median(widened) < 1.5


def test_the_spread_of_independent_traps_goes_as_one_over_the_root_of_the_area():
    rng = np.random.default_rng(0)
    found = joined(
        (total_nf(draw_traps(rng, 10 * area, area), area), {"width_um": area}, {})
        for area in (0.05, 0.2, 1.0, 5.0)
        for _ in range(100)
    )
    assert [(lot.area_um2, lot.dies) for lot in found.lots] == [(a, 100) for a in (0.05, 0.2, 1, 5)]
    exponent = found.conditions[0].spread_area_exponent
    assert exponent.value == approx(-0.5, abs=3 * exponent.sigma)
    assert exponent.sigma < 0.06


def test_a_dependence_on_bias_that_dies_share_does_not_hide_their_spread():
    levels = np.linspace(0.8e-9, 1.2e-9, 9)
    devices = [DeviceResult(device=f"d{n}", width_um=1.0, length_um=1.0) for n in range(9)]
    band = {"total_low_hz": 10.0, "total_high_hz": 1e3}
    points = [
        PointResult(
            device="d",
            point_row=3 * die + step,
            device_row=die,
            nf_total_v2um2=Estimate(factor * level, 1e-12),
            **band,
        )
        for die, level in enumerate(levels)
        for step, factor in enumerate((1, 2, 6))
    ]
    fitted = Fitted(devices, digest_devices(devices), points, digest_points(points))
    (lot,) = join_results(fitted, [], Settings()).lots
    assert lot.nf_total_v2um2.value == approx(3e-9)
    assert lot.relative_spread.value == approx(levels.std(ddof=1) / 1e-9, rel=0.01)


def test_quiet_dies_count_and_a_die_with_two_rows_counts_once():
    totals, places = (6e-10, 6e-10, 0.0, -3e-12), (-1, -1, -2, 0)
    found = joined(
        (total, {"device": "T", "die_x": x, "die_y": 0}, {})
        for total, x in zip(totals, places, strict=True)
    )
    for row in (*found.process, *found.dies, *found.lots):
        assert row.nf_total_v2um2.value == approx(1.99e-10)
    assert found.dies[0].dies == found.lots[0].dies == 3


def test_other_bands_other_oxides_and_missing_totals_are_flagged():
    thin, thick = {"oxide_thickness_nm": 2.0}, {"oxide_thickness_nm": 7.0}
    codes = ("total_bands_differ", "oxides_pooled", "totals_missing")
    assert not has_flag(joined([(1e-9, thin, {})] * 2).process[0].flags, *codes)
    found = joined([(1e-9, thin, {}), (1e-9, thick, {"total_low_hz": 1.0}), (None, thick, {})])
    (process,) = found.process
    assert all(has_flag(process.flags, code) for code in codes)
    assert (process.total_low_hz, process.total_high_hz) == (1, 1e5)
    assert [(lot.oxide_thickness_nm, lot.dies) for lot in found.lots] == [(7, 2)]


def test_a_sweep_under_body_bias_is_not_pooled_with_the_others():
    def swept(volts, body):
        fields = {"device": "T", "die_x": round(100 * volts), "body_voltage_v": body}
        return (
            1e-9,
            fields | {"threshold_voltage_v": Estimate(volts, 0.01), "n": Estimate(1 + volts, 0.01)},
            {},
        )

    found = joined([swept(0.45, None), swept(0.75, -2.0), swept(0.76, -2.0)])
    assert found.process[0].threshold_voltage_v.value == approx(0.45)
    for row in (*found.process, *found.dies):
        assert row.n.value == approx(1.45)
        assert has_flag(row.flags, "sweeps_body_biased")


def test_a_point_that_the_floor_hides_is_left_out_of_its_devices_total():
    def total_of(*totals):
        devices = [DeviceResult(device="d", polarity="n", width_um=1.0, length_um=1.0)]
        band = {"unit": "A^2/Hz", "total_low_hz": 1.0, "total_high_hz": 1e3}
        points = [
            PointResult(device="d", point_row=row, device_row=0, nf_total_v2um2=total, **band)
            for row, total in enumerate(Estimate(*each) for each in totals)
        ]
        fitted = Fitted(devices, digest_devices(devices), points, digest_points(points))
        return join_results(fitted, [], Settings()).process[0].nf_total_v2um2.value

    assert total_of((4e-10, 2e-11), (6e-10, 3e-11), (2.5e-6, 2.4e-6)) == approx(5e-10)
    # A trap's bump has a large error too, and a quiet point shows nothing: both count.
    assert total_of((1e-10, 1e-12), (8e-9, 4e-10), (0.0, 1e-10)) == approx(2.7e-9)
