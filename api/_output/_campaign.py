"""From results to the records that figures are drawn from."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from fetnoise import extraction
from fetnoise.data import CampaignView, CheckResult, SpectrumView, SweepView
from fetnoise.report import quantity_text
from .._analysis._results import Results
from .._analysis._stored import corrected_point, open_campaign, stored_calibrations


@contextmanager
def open_views(results: Results) -> Iterator[CampaignView]:
    """Spectra are read as they are asked for, so ask inside the `with`."""
    analysis = results._analysis
    with open_campaign(results.store) as (store, _):
        calibrations = stored_calibrations(store, analysis)
        # An unfinished run may have gone on since the analysis.
        devices = store.analysed_devices(analysis, range(len(analysis.devices)))

        def spectrum(place: int) -> SpectrumView | None:
            point = analysis.points[place]
            current = point.drain_current_a
            found = corrected_point(store, point.point_row, calibrations, current)
            title = point.device + (f" at {quantity_text(current, 'A')}" if current else "")
            return (
                extraction.spectrum_view(found, point, analysis.settings, title) if found else None
            )

        def check(result: CheckResult) -> SpectrumView | None:
            found = corrected_point(store, result.point_row, calibrations)
            title = "Resistor of " + quantity_text(result.resistor_ohm, "Ω")
            return extraction.check_view(found, result, analysis.settings, title) if found else None

        @cache
        def sweep(place: int) -> SweepView | None:
            measured, fit = devices[place].sweep, analysis.devices[place]
            return extraction.sweep_view(measured, fit, fit.device) if measured else None

        yield CampaignView(
            analysis=analysis,
            provenance=store.provenance(),
            devices=devices,
            calibrations=[c for c in calibrations.values() if c.gain or c.floor or c.shorted],
            checks=[check(each) for each in analysis.checks],
            trusted=[extraction.trusted(point) for point in analysis.points],
            spectrum=spectrum,
            sweep=sweep,
        )
