"""Which figures a page holds, and turning them into its pictures."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO

from matplotlib.figure import Figure

from fetnoise.data import Analysis, CampaignView, Estimate, number_text
from .._figures._catalogue import CAMPAIGN_VIEWS, view_figure
from .._figures._spectrum import spectrum_figure
from .._figures._style import COLUMN_INCHES
from .._figures._telegraph import telegraph_figure
from ._flags import flag_names, sentence
from ._html import Fold, Picture, Section
from ._labels import device_label, point_label, voltages
from ._worst import worst_rows

# A campaign of up to the first number of points shows them all; a larger one, the second number.
_ALL_SPECTRA, _WORST_SPECTRA = 100, 24
_SPECTRA, _TELEGRAPH, _WAFERS = "Spectra", "Telegraph noise", "Wafers"
_SCREEN_DPI, _VIEW_DPI, _SPECTRUM_DPI = 106, 190, 120
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Drawing:
    """A figure that is yet to be drawn. `name` is safe as a file's."""

    name: str
    section: str
    title: str
    caption: str
    draw: Callable[[], Figure | None]
    # For a spectrum, the row of its device.
    device: int | None = None
    flagged: bool = False


def drawings(campaign: CampaignView, traces: Sequence[int]) -> list[Drawing]:
    """In the page's order. `traces` are places in the analysis's points."""
    analysis = campaign.analysis
    views = [
        Drawing(v.name, v.section, v.title, v.caption, partial(view_figure, v, campaign))
        for v in CAMPAIGN_VIEWS
        if v.has_data(campaign)
    ]
    most = _ALL_SPECTRA if len(analysis.points) <= _ALL_SPECTRA else _WORST_SPECTRA
    return [
        *(view for view in views if view.section not in (_TELEGRAPH, _WAFERS)),
        *(_spectrum(campaign, place) for place in worst_rows(analysis, analysis.points, most)),
        *(view for view in views if view.section == _TELEGRAPH),
        *(_telegraph(analysis, place) for place in traces),
        *(view for view in views if view.section == _WAFERS),
    ]


def _file_name(kind: str, analysis: Analysis, place: int) -> str:
    point = analysis.points[place]
    # The row keeps names apart, whatever becomes of the user's text.
    device = re.sub(r"[^A-Za-z0-9]+", "_", point.device)[:_LONGEST_NAME].strip("_")
    return f"{kind}_{point.point_row:03}_{device}".rstrip("_")


def _values(*named: tuple[str, Estimate | None, str]) -> str:
    found = (f"{name} {number_text(e.value, e.sigma)}{unit}" for name, e, unit in named if e)
    return ", ".join(found)


def _spectrum(campaign: CampaignView, place: int) -> Drawing:
    def draw() -> Figure | None:
        view = campaign.spectrum(place)
        return spectrum_figure(view) if view else None

    analysis = campaign.analysis
    point = analysis.points[place]
    values = _values(
        ("Nf", point.nf_v2um2, " V²·µm²"),
        ("total Nf", point.nf_total_v2um2, " V²·µm²"),
        ("exponent", point.exponent, ""),
    )
    codes = flag_names(point.flags)
    caption = " ".join(filter(None, (values and f"{values}.", codes and f"Flags: {codes}.")))
    name, title = _file_name("spectrum", analysis, place), point_label(analysis, point)
    return Drawing(name, _SPECTRA, title, caption, draw, point.device_row, bool(point.flags))


def _telegraph(analysis: Analysis, place: int) -> Drawing:
    point = analysis.points[place]
    assert point.trace_row is not None
    fit = replace(analysis.traces[point.trace_row], origin=point.device)
    found = [
        f"Trap {number}: "
        + _values(
            ("step", trap.step, f" {fit.unit}"),
            ("capture time", trap.capture_s, " s"),
            ("emission time", trap.emission_s, " s"),
        )
        for number, trap in enumerate(fit.traps, 1)
    ]
    flags = dict.fromkeys((*fit.flags, *(each for trap in fit.traps for each in trap.flags)))
    warnings = [f"Flag: {sentence(each)}" for each in flags]
    device = device_label(analysis, analysis.devices[point.device_row])
    return Drawing(
        _file_name("telegraph", analysis, place),
        _TELEGRAPH,
        ", ".join(filter(None, (device, f"row {point.point_row}", voltages(point)))),
        " ".join(f"{each}." for each in (*found, *warnings)),
        partial(telegraph_figure, fit),
    )


def picture(drawing: Drawing, figure: Figure) -> Picture:
    """The figure is not fit for another use afterwards."""
    many = drawing.section == _SPECTRA
    if many:
        _lay_out_quickly(figure)
    image = BytesIO()
    options = {"lossless": True, "method": 1, "quality": 30}
    figure.savefig(
        image, format="webp", dpi=_SPECTRUM_DPI if many else _VIEW_DPI, pil_kwargs=options
    )
    width, height = (round(inches * _SCREEN_DPI) for inches in figure.get_size_inches())
    source = "data:image/webp;base64," + b64encode(image.getvalue()).decode()
    wide = figure.get_figwidth() > COLUMN_INCHES
    alt = f"{drawing.section}: {drawing.title}"
    return Picture(drawing.title, drawing.caption, alt, source, width, height, wide)


def _lay_out_quickly(figure: Figure) -> None:
    """Fitting the margins to the labels, and minor ticks, take most of a spectrum's time."""
    figure.set_layout_engine(None)
    top = figure.axes[0]
    heading = (top.get_legend() or top.title).get_window_extent().height / figure.dpi
    height = figure.get_figheight()
    figure.subplots_adjust(0.24, 0.45 / height, 0.96, 1 - (heading + 0.1) / height, hspace=0.07)
    for axes in figure.axes:
        axes.minorticks_off()
        axes.yaxis.set_label_coords(-0.25, 0.5)


def sections(
    analysis: Analysis, drawn: Iterable[tuple[Drawing, Picture]], on_traces: str
) -> list[Section]:
    """`on_traces` is the note on telegraph noise, which stands even where nothing is drawn."""
    by_section: dict[str, list[tuple[Drawing, Picture]]] = {}
    for pair in drawn:
        by_section.setdefault(pair[0].section, []).append(pair)
    if on_traces:
        by_section.setdefault(_TELEGRAPH, [])
    notes = {_TELEGRAPH: on_traces}
    return [
        _spectra_section(analysis, pairs)
        if title == _SPECTRA
        else Section(title, [shown for _, shown in pairs], note=notes.get(title, ""))
        for title, pairs in by_section.items()
    ]


def _spectra_section(analysis: Analysis, pairs: Sequence[tuple[Drawing, Picture]]) -> Section:
    note = "Each is corrected for the bench, and stands over the residuals of its fit."
    if len(analysis.points) > _ALL_SPECTRA:
        note += (
            f" These are {len(pairs)} of {len(analysis.points):,} points: some with each flag, "
            "and those whose Nf is furthest from the process's."
        )
    folds = []
    for row in dict.fromkeys(each.device for each, _ in pairs if each.device is not None):
        own = [pair for pair in pairs if pair[0].device == row]
        flagged = sum(each.flagged for each, _ in own)
        count = f"{len(own)} shown" + (f", {flagged} flagged" if flagged else "")
        folds.append(
            Fold(device_label(analysis, analysis.devices[row]), count, [shown for _, shown in own])
        )
    return Section(_SPECTRA, folds=folds, note=note)
