"""From results to the records that figures are drawn from."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from fetnoise import extraction
from fetnoise.data import Campaign, SpectrumView, SweepView
from fetnoise.report import quantity_text
from .._analysis._results import Results
from .._analysis._stored import open_campaign, stored_calibrations


@contextmanager
def open_views(results: Results) -> Iterator[Campaign]:
    """Spectra are read and fitted again as they are asked for, so ask inside the `with`."""
    analysis = results._analysis
    with open_campaign(results.store) as (store, _):
        calibrations = stored_calibrations(store, analysis)
        # An unfinished run may have gone on since the analysis.
        devices = store.devices()[: len(analysis.devices)]

        def refit(row: int, title: str, flat: bool = False) -> SpectrumView | None:
            (point,) = store.points(range(row, row + 1))
            found = extraction.correct(point, calibrations.get(point.calibration))
            if found is None:
                return None
            return extraction.spectrum_view(found, analysis.settings, title, flat)

        def spectrum(place: int) -> SpectrumView | None:
            point = analysis.points[place]
            current = point.drain_current_a
            bias = f" at {quantity_text(current, 'A')}" if current else ""
            return refit(point.point_row, point.device + bias)

        @cache
        def sweep(place: int) -> SweepView | None:
            measured, fit = devices[place].sweep, analysis.devices[place]
            return extraction.sweep_view(measured, fit, fit.device) if measured else None

        yield Campaign(
            analysis=analysis,
            provenance=store.provenance(),
            devices=devices,
            calibrations=[c for c in calibrations.values() if c.gain or c.floor or c.shorted],
            checks=[
                refit(
                    check.point_row,
                    "Resistor of " + quantity_text(check.resistor_ohm, "Ω"),
                    flat=True,
                )
                for check in analysis.checks
            ],
            trusted=[extraction.trusted(point) for point in analysis.points],
            spectrum=spectrum,
            sweep=sweep,
        )
