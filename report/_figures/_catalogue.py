"""The views of a campaign, in the order in which they are read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fetnoise.data import Campaign
from . import _bench as bench
from . import _noise as noise
from . import _sweeps as sweeps
from . import _wafers as wafers
from ._groups import Locate, located
from ._style import new_figure


@dataclass(frozen=True)
class View:
    name: str
    section: Literal["Sweeps", "Bench", "White noise", "Flicker noise", "Wafers"]
    title: str
    caption: str
    has_data: Callable[[Campaign], bool]
    draw: Callable[[Axes, Campaign], Axes]


def view_figure(view: View, campaign: Campaign) -> Figure:
    figure = new_figure()
    view.draw(figure.subplots(), campaign)
    return figure


def _any_point(locate: Locate) -> Callable[[Campaign], bool]:
    return lambda campaign: any(located(campaign, locate))


def _of_sweeps(name: str, title: str, caption: str) -> View:
    return View(
        name,
        "Sweeps",
        title,
        caption,
        lambda campaign: any(device.sweep for device in campaign.devices),
        lambda axes, campaign: sweeps.plot_sweeps(axes, campaign, sweeps.SWEEP_VIEWS[name]),
    )


CAMPAIGN_VIEWS = (
    _of_sweeps(
        "sweeps_linear",
        "Sweeps, linear",
        "Drain current less leakage. The thick stretch gave β and the threshold voltage.",
    ),
    _of_sweeps(
        "sweeps_log",
        "Sweeps, logarithmic",
        "Weak inversion is the straight part. The thick stretch gave n, and should lie within it.",
    ),
    _of_sweeps(
        "sweeps_root",
        "Sweeps, square root",
        "Saturated strong inversion is the straight part. The tangent to the thick stretch meets "
        "zero at the threshold voltage.",
    ),
    _of_sweeps(
        "gm_over_id",
        "Transconductance over current",
        "The plateau at low currents is q/nkT. A curve with no plateau has not reached weak "
        "inversion, and its n reads high.",
    ),
    View(
        "threshold_current",
        "Sweeps",
        "Threshold current against W/L",
        "Devices of one process should lie on a line in proportion to W/L. Short or narrow "
        "channels leave it.",
        lambda campaign: any(map(sweeps.threshold_mark, campaign.analysis.devices)),
        sweeps.plot_threshold_current,
    ),
    View(
        "gain",
        "Bench",
        "Gain",
        "The gain that the spectra were divided by. Bins beyond its ends are not used.",
        lambda campaign: any(each.gain for each in campaign.calibrations),
        bench.plot_gain,
    ),
    View(
        "baselines",
        "Bench",
        "Baselines",
        "The bench's own noise, before division by the gain. Narrow peaks are interference.",
        lambda campaign: any(each.floor or each.shorted for each in campaign.calibrations),
        bench.plot_baselines,
    ),
    View(
        "resistor_check",
        "Bench",
        "Resistor check",
        "A resistor's corrected noise over 4kT/R, as single bins and as means of bands. It should "
        "be 1 at every frequency; a slope points to the gain or the capacitance.",
        lambda campaign: any(campaign.checks),
        bench.plot_resistor_check,
    ),
    View(
        "white_against_gm",
        "White noise",
        "White noise against transconductance",
        "Points should follow 2nkT·gm in weak inversion, and (8/3)kT·gm in strong inversion, "
        "which the body effect raises by up to n. Open marks are flagged, and not pooled.",
        _any_point(noise.white_mark),
        noise.plot_white_against_gm,
    ),
    View(
        "thermal_factor",
        "White noise",
        "Thermal factor",
        "White noise over 4kT·gm. Long-channel theory runs from n/2 in weak inversion to 2n/3 in "
        "strong inversion; points well above it have excess noise.",
        _any_point(noise.thermal_mark),
        noise.plot_thermal_factor,
    ),
    View(
        "flicker_at_drain",
        "Flicker noise",
        "Flicker noise at the drain",
        "The current's relative noise at 1 kHz, scaled by gate area and frequency. Number "
        "fluctuation is flat in weak inversion and falls in strong inversion.",
        _any_point(noise.drain_mark),
        noise.plot_flicker_at_drain,
    ),
    View(
        "flicker_at_gate",
        "Flicker noise",
        "Flicker noise at the gate",
        "Nf of every bias point, with the pooled value as a line. If one Nf describes the "
        "process, all sizes and currents lie on that line.",
        _any_point(noise.gate_mark),
        noise.plot_flicker_at_gate,
    ),
    View(
        "number_against_hooge",
        "Flicker noise",
        "Number fluctuation against Hooge's model",
        "Each model that the points can fix. Number fluctuation follows (gm/ID)² and stops "
        "rising in weak inversion, at the right, where Hooge's model goes on.",
        noise.has_flicker_model,
        noise.plot_number_against_hooge,
    ),
    View(
        "wafer_map",
        "Wafers",
        "Wafer map",
        "Each Nf over the median of the same device on all dies; a square is the median of those "
        "at its place. A ring or a slope comes from the process.",
        lambda campaign: bool(wafers.mapped_wafers(campaign)),
        wafers.plot_wafer_map,
    ),
    View(
        "widest_wafer_map",
        "Wafers",
        "The wafer with the widest spread",
        "The same map for one wafer alone, where single bad dies show.",
        lambda campaign: len(wafers.mapped_wafers(campaign)) > 1,
        wafers.plot_widest_wafer,
    ),
    View(
        "spread_by_wafer",
        "Wafers",
        "Spread on each wafer",
        "A wafer whose median is far from 1 is noisier or quieter than the rest as a whole.",
        lambda campaign: bool(wafers.sites(campaign)),
        wafers.plot_spread_by_wafer,
    ),
    View(
        "spread_by_device",
        "Wafers",
        "Spread of each device",
        "Nf of each device over all dies. Small gates hold few traps, so they spread more.",
        lambda campaign: bool(wafers.sites(campaign)),
        wafers.plot_spread_by_device,
    ),
)
