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
    CampaignView,
    InputError,
    Spectrum,
    SpectrumFit,
    SpectrumView,
    Sweep,
    SweepFit,
    TelegraphFit,
    UnifiedCard,
    refuse_existing,
)
from .._analysis._results import Results
from .._common import FilePath
from .._single._fit import FittedSpectrum, FittedSweep
from ._campaign import open_views

Plottable = Results | SpectrumFit | SweepFit | Spectrum | TelegraphFit | UnifiedCard


@dataclass(frozen=True)
class _Offer:
    """A result's views, the default one first, and the figure that joins them."""

    views: Mapping[str, Callable[[Axes], Axes]]
    whole: Callable[[], Figure] | None = None
    # What the view that was asked for needs, if it is not among them.
    lacking: str = ""


def plot(
    result: Plottable,
    view: str | None = None,
    axes: Axes | None = None,
    *,
    point: int | None = None,
    device: str | int | None = None,
    condition: int | None = None,
) -> Axes:
    """Draw one view of a result.

    Parameters
    ----------
    result
        What `load`, `extract`, `psd`, `rtn`, `unified_card` or a fit returned.
    view
        The view's name, such as "spectrum" or "residuals". By default it is the result's first, but
        a whole store needs one named. The error for a wrong name lists those that it has.
    axes
        The matplotlib axes to draw on. By default a new figure is made.
    point
        A row of `Results.points`. The views are then those of that point's spectrum and trace. By
        default they are those of the whole store.
    device
        A name or a row of `Results.devices`, to which a store's views of noise are narrowed. By
        default they are not.
    condition
        A row of `Results.conditions`, which narrows them likewise.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz = np.geomspace(1, 1e5, 200)
    >>> fit = fetnoise.fit_spectrum(hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> fetnoise.plot(fit, "spectrum").get_xscale()
    'log'
    """
    with _offer(result, point, view, device, condition) as offer:
        draw = _chosen(offer, view)
        return draw(axes) if axes else _on_a_new_figure(draw).axes[0]


def save_plot(
    result: Plottable,
    path: FilePath,
    view: str | None = None,
    *,
    point: int | None = None,
    device: str | int | None = None,
    condition: int | None = None,
    overwrite: bool = False,
) -> None:
    """Save a view of a result as a figure.

    Parameters
    ----------
    result
        What `load`, `extract`, `psd`, `rtn`, `unified_card` or a fit returned.
    path
        The file to write, whose name ends in .pdf, .svg or .png.
    view
        The view's name, as for `plot`. By default one fit's views are saved as one figure, but a
        whole store needs one named.
    point
        A row of `Results.points`. The views are then those of that point's spectrum and trace. By
        default they are those of the whole store.
    device
        A name or a row of `Results.devices`, to which a store's views of noise are narrowed. By
        default they are not.
    condition
        A row of `Results.conditions`, which narrows them likewise.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> volts = np.random.default_rng(0).normal(0, 1e-3, 10_000)
    >>> fetnoise.save_plot(fetnoise.psd(volts, 1e4, block=256), "spectrum.svg")
    """
    refuse_existing(Path(path), overwrite)
    with _offer(result, point, view, device, condition) as offer:
        if view is None and offer.whole:
            figure = offer.whole()
        else:
            figure = _on_a_new_figure(_chosen(offer, view))
    report.save_figure(figure, Path(path))


def _on_a_new_figure(draw: Callable[[Axes], Axes]) -> Figure:
    figure = report.new_figure()
    draw(figure.subplots())
    report.make_room(figure)
    return figure


def _chosen(offer: _Offer, view: str | None) -> Callable[[Axes], Axes]:
    if view is None and offer.whole:
        return next(iter(offer.views.values()))
    if view is None or view not in offer.views:
        problem = f"this result has no data for a view {view!r}" if view else "name a view"
        if offer.lacking:
            problem += f", which needs {offer.lacking}"
        raise InputError(f"{problem}; it has {', '.join(offer.views) or 'none'}")
    return offer.views[view]


@contextmanager
def _offer(
    result: Plottable,
    point: int | None,
    view: str | None,
    device: str | int | None,
    condition: int | None,
) -> Iterator[_Offer]:
    narrowed = device is not None or condition is not None
    if narrowed and (point is not None or not isinstance(result, Results)):
        raise InputError("`device` and `condition` choose among a store's results, without `point`")
    if isinstance(result, Results):
        with open_views(result) as campaign:
            if point is None:
                yield _of_campaign(_narrowed(campaign, device, condition), view)
            else:
                yield _of_point(campaign, point)
    elif point is None:
        yield _of_single(result)
    else:
        raise InputError("only the results of a store have points: leave `point` out")


def _narrowed(
    campaign: CampaignView, device: str | int | None, condition: int | None
) -> CampaignView:
    # Packed records are slow to pick at random.
    stored = campaign.analysis
    analysis = replace(stored, points=list(stored.points), devices=list(stored.devices))
    rows = None
    if device is not None:
        every = enumerate(analysis.devices)
        rows = frozenset(row for row, each in every if device in (row, each.device))
        if not rows:
            raise InputError(f"the store has no device {device!r}: give a name or row of .devices")
    if condition is not None and condition not in range(count := len(analysis.conditions)):
        raise InputError(f"the analysis has {count} conditions, numbered from 0 as in .conditions")
    return replace(campaign, analysis=analysis, chosen_devices=rows, chosen_condition=condition)


def _of_campaign(campaign: CampaignView, name: str | None) -> _Offer:
    """Only the named view if it has data, since looking at all takes long in a large store."""
    made = {"device": campaign.chosen_devices, "condition": campaign.chosen_condition}
    choices = {choice for choice, value in made.items() if value is not None}
    named = next((view for view in report.CAMPAIGN_VIEWS if view.name == name), None)
    if named and (unheeded := sorted(choices - set(named.choices))):
        raise InputError(f"the view {name!r} takes no `{unheeded[0]}`: leave it out")
    if named and named.has_data(campaign):
        return _Offer({named.name: partial(_draw, named, campaign)})
    views = (v for v in report.CAMPAIGN_VIEWS if choices <= set(v.choices) and v.has_data(campaign))
    draws = {view.name: partial(_draw, view, campaign) for view in views}
    return _Offer(draws, lacking=named.needs if named else "")


def _draw(view: report.View, campaign: CampaignView, axes: Axes) -> Axes:
    return view.draw(axes, campaign)


def _of_point(campaign: CampaignView, point: int) -> _Offer:
    points = campaign.analysis.points
    if not 0 <= point < len(points):
        raise InputError(f"the store has {len(points)} points, numbered from 0")
    found, view = points[point], campaign.spectrum(point)
    if found.trace_row is None:
        if view is None:
            raise InputError(f"point {point} has no spectrum: {' | '.join(found.flags)}")
        return _of_spectrum(view)
    fit = replace(campaign.analysis.traces[found.trace_row], origin=found.device)
    first = _of_spectrum(view) if view else _Offer({}, partial(report.telegraph_figure, fit))
    return replace(first, views={**first.views, **report.telegraph_views(fit)})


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
        case FittedSpectrum():
            raise InputError(f"the point has no spectrum: {' | '.join(result.flags)}")
        case FittedSweep(source=Sweep() as sweep):
            view = extraction.sweep_view(sweep, result, Path(sweep.origin).name)
            views = {n: partial(report.plot_sweep, view=view, name=n) for n in report.SWEEP_VIEWS}
            return _Offer(views, partial(report.sweep_figure, view))
        case Spectrum():
            return _of_spectrum(extraction.unfitted_view(result, Path(result.origin).name))
        case TelegraphFit():
            fit = replace(result, origin=Path(result.origin).name)
            return _Offer(report.telegraph_views(fit), partial(report.telegraph_figure, fit))
        case UnifiedCard():
            views = {"model_over_data": partial(report.plot_model_over_data, card=result)}
            return _Offer(views, partial(report.model_over_data_figure, result))
    raise InputError(
        f"a {type(result).__name__} cannot be plotted: give what load, psd, rtn or a fit returned"
    )
