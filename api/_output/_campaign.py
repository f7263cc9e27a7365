"""From results to the records that figures are drawn from."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from fetnoise import extraction
from fetnoise.data import Campaign, CheckResult, SpectrumView, SweepView
from fetnoise.report import quantity_text
from .._analysis._results import Results
from .._analysis._stored import open_campaign, stored_calibrations


@contextmanager
def open_views(results: Results) -> Iterator[Campaign]:
    """Spectra are read as they are asked for, so ask inside the `with`."""
    analysis = results._analysis
    with open_campaign(results.store) as (store, _):
        calibrations = stored_calibrations(store, analysis)
        # An unfinished run may have gone on since the analysis.
        devices = store.devices()[: len(analysis.devices)]

        def corrected(row: int) -> extraction.Corrected | None:
            (point,) = store.points(range(row, row + 1))
            return extraction.correct(point, calibrations.get(point.calibration))

        def spectrum(place: int) -> SpectrumView | None:
            point = analysis.points[place]
            current, found = point.drain_current_a, corrected(point.point_row)
            title = point.device + (f" at {quantity_text(current, 'A')}" if current else "")
            return (
                extraction.spectrum_view(found, point, analysis.settings, title) if found else None
            )

        def check(result: CheckResult) -> SpectrumView | None:
            found = corrected(result.point_row)
            title = "Resistor of " + quantity_text(result.resistor_ohm, "Ω")
            return extraction.check_view(found, result, analysis.settings, title) if found else None

        @cache
        def sweep(place: int) -> SweepView | None:
            measured, fit = devices[place].sweep, analysis.devices[place]
            return extraction.sweep_view(measured, fit, fit.device) if measured else None

        yield Campaign(
            analysis=analysis,
            provenance=store.provenance(),
            devices=devices,
            calibrations=[c for c in calibrations.values() if c.gain or c.floor or c.shorted],
            checks=[check(each) for each in analysis.checks],
            trusted=[extraction.trusted(point) for point in analysis.points],
            spectrum=spectrum,
            sweep=sweep,
        )
