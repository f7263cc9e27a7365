"""Any result as a figure."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fetnoise import extraction, report
from fetnoise.data import (
    Campaign,
    InputError,
    Spectrum,
    SpectrumFit,
    SpectrumView,
    Sweep,
    SweepFit,
    TelegraphFit,
    refuse_existing,
)
from .._analysis._results import Results
from .._common import FilePath
from .._single._fit import FittedSpectrum, FittedSweep
from ._campaign import open_views

Plottable = Results | SpectrumFit | SweepFit | Spectrum | TelegraphFit


@dataclass(frozen=True)
class _Offer:
    """A result's views, the default one first, and the figure that joins them."""

    views: Mapping[str, Callable[[Axes], Axes]]
    whole: Callable[[], Figure] | None = None


def plot(
    result: Plottable,
    view: str | None = None,
    axes: Axes | None = None,
    *,
    point: int | None = None,
) -> Axes:
    """Draw one view of a result on `axes`, or on a new figure, and return the axes.

    `result` comes from `load`, `extract`, `psd`, `rtn` or a fit of a spectrum or a sweep. With
    `point`, a row of `Results.points`, the views are those of that point's spectrum.
    """
    with _offer(result, point) as offer:
        return _chosen(offer, view)(axes or report.new_figure().subplots())


def save_plot(
    result: Plottable,
    path: FilePath,
    view: str | None = None,
    *,
    point: int | None = None,
    overwrite: bool = False,
) -> None:
    """Save a view as PDF, SVG or PNG. Without `view`, one fit's views are saved as one figure."""
    refuse_existing(Path(path), overwrite)
    with _offer(result, point) as offer:
        if view is None and offer.whole:
            figure = offer.whole()
        else:
            figure = report.new_figure()
            _chosen(offer, view)(figure.subplots())
    report.save_figure(figure, Path(path))


def _chosen(offer: _Offer, view: str | None) -> Callable[[Axes], Axes]:
    if view is None and offer.whole:
        return next(iter(offer.views.values()))
    if view is None or view not in offer.views:
        problem = f"this result has no data for a view {view!r}" if view else "name a view"
        raise InputError(f"{problem}; it has {', '.join(offer.views) or 'none'}")
    return offer.views[view]


@contextmanager
def _offer(result: Plottable, point: int | None) -> Iterator[_Offer]:
    if isinstance(result, Results):
        with open_views(result) as campaign:
            yield _of_campaign(campaign) if point is None else _of_point(campaign, point)
    elif point is None:
        yield _of_single(result)
    else:
        raise InputError("only the results of a store have points: leave `point` out")


def _of_campaign(campaign: Campaign) -> _Offer:
    views = (view for view in report.CAMPAIGN_VIEWS if view.has_data(campaign))
    return _Offer({view.name: partial(_draw, view, campaign) for view in views})


def _draw(view: report.View, campaign: Campaign, axes: Axes) -> Axes:
    return view.draw(axes, campaign)


def _of_point(campaign: Campaign, point: int) -> _Offer:
    points = campaign.analysis.points
    if not 0 <= point < len(points):
        raise InputError(f"the store has {len(points)} points, numbered from 0")
    if (view := campaign.spectrum(point)) is None:
        raise InputError(f"point {point} has no spectrum: {' | '.join(points[point].flags)}")
    return _of_spectrum(view)


def _of_spectrum(view: SpectrumView) -> _Offer:
    views = {"spectrum": partial(report.plot_spectrum, view=view)}
    if view.residuals is not None:
        views["residuals"] = partial(report.plot_residuals, view=view)
    return _Offer(views, partial(report.spectrum_figure, view))


def _of_single(result: object) -> _Offer:
    match result:
        case FittedSpectrum(source=(corrected, settings, added)):
            title = Path(corrected.measured.origin).name
            return _of_spectrum(extraction.spectrum_view(corrected, result, settings, title, added))
        case FittedSweep(source=Sweep() as sweep):
            view = extraction.sweep_view(sweep, result, Path(sweep.origin).name)
            views = {n: partial(report.plot_sweep, view=view, name=n) for n in report.SWEEP_VIEWS}
            return _Offer(views, partial(report.sweep_figure, view))
        case Spectrum():
            return _of_spectrum(extraction.unfitted_view(result, Path(result.origin).name))
        case TelegraphFit():
            fit = replace(result, origin=Path(result.origin).name)
            views = {
                "trace": partial(report.plot_telegraph_trace, fit=fit),
                "histogram": partial(report.plot_telegraph_histogram, fit=fit),
            }
            return _Offer(views, partial(report.telegraph_figure, fit))
    raise InputError(
        f"a {type(result).__name__} cannot be plotted: give what load, psd, rtn or a fit returned"
    )
