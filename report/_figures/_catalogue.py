"""The views of a campaign, in the order in which they are read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fetnoise.data import CampaignView
from . import _bench as bench
from . import _bias_curves as curves
from . import _bias_spectra as overlay
from . import _lots as lots
from . import _noise as noise
from . import _sweeps as sweeps
from . import _traps as traps
from . import _wafers as wafers
from ._bias_models import id_over_gm
from ._conditions import has_marks
from ._groups import Locate
from ._style import make_room, new_figure


@dataclass(frozen=True)
class View:
    name: str
    section: Literal[
        "Sweeps", "Bench", "White noise", "Flicker noise", "Lots", "Telegraph noise", "Wafers"
    ]
    title: str
    caption: str
    has_data: Callable[[CampaignView], bool]
    draw: Callable[[Axes, CampaignView], Axes]
    # What `has_data` looks for, in words.
    needs: str
    # Which of `plot`'s choices it follows.
    choices: tuple[str, ...] = ()


_EITHER = ("device", "condition")


def view_figure(view: View, campaign: CampaignView) -> Figure:
    figure = new_figure()
    view.draw(figure.subplots(), campaign)
    make_room(figure)
    return figure


def _any_point(locate: Locate) -> Callable[[CampaignView], bool]:
    return lambda campaign: has_marks(campaign, locate)


def _of_sweeps(name: str, title: str, caption: str) -> View:
    return View(
        name,
        "Sweeps",
        title,
        caption,
        lambda campaign: any(device.sweep for device in campaign.devices),
        lambda axes, campaign: sweeps.plot_sweeps(axes, campaign, sweeps.SWEEP_VIEWS[name]),
        "a sweep",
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
        "a device with W, L and a threshold current",
    ),
    View(
        "gain",
        "Bench",
        "Gain",
        "The gain that the spectra were divided by. Bins beyond its ends are not used.",
        lambda campaign: any(each.gain and not each.gain.is_flat for each in campaign.calibrations),
        bench.plot_gain,
        "a calibration with a gain",
    ),
    View(
        "baselines",
        "Bench",
        "Baselines",
        "The bench's own noise, before division by the gain. Narrow peaks are interference.",
        lambda campaign: any(each.floor or each.shorted for each in campaign.calibrations),
        bench.plot_baselines,
        "a calibration with a baseline",
    ),
    View(
        "resistor_check",
        "Bench",
        "Resistor check",
        "A resistor's corrected noise over 4kT/R, as single bins and as means of bands. It should "
        "be 1 at every frequency; a slope points to the gain or the capacitance.",
        lambda campaign: any(campaign.checks),
        bench.plot_resistor_check,
        "a self-test with a resistor",
    ),
    View(
        "white_against_gm",
        "White noise",
        "White noise against transconductance",
        "Saturated points should follow 2nkT·gm in weak inversion, and (8/3)kT·gm in strong "
        "inversion, which the body effect raises by up to n. In the linear region the channel is "
        "a resistor, and lies above both. Open marks are flagged, and not pooled.",
        _any_point(noise.white_mark),
        noise.plot_white_against_gm,
        "a point with the channel's white noise, g_m and a temperature",
        _EITHER,
    ),
    View(
        "thermal_factor",
        "White noise",
        "Thermal factor",
        "White noise over 4kT·gm. In saturation, long-channel theory runs from n/2 in weak "
        "inversion to 2n/3 in strong inversion; in the linear region it rises with the overdrive. "
        "Points well above the theory have excess noise.",
        _any_point(noise.thermal_mark),
        noise.plot_thermal_factor,
        "a point with a thermal factor and an inversion coefficient",
        _EITHER,
    ),
    View(
        "spectra_by_bias",
        "Flicker noise",
        "Spectra by bias",
        "The corrected spectra of the device with the most biases, averaged over tenths of a "
        "decade, without the excluded bins. A slope that leaves 1/f shows white noise or a trap.",
        lambda campaign: bool(overlay.overlaid(campaign)),
        overlay.plot_spectra_by_bias,
        "two spectra of one device at one condition, each with a gate voltage or a current",
        _EITHER,
    ),
    View(
        "normalised_noise",
        "Flicker noise",
        "Normalised noise against current",
        "Number fluctuation alone follows the dashed (gm/ID)². Correlated mobility, the access "
        "resistance and saturation lift the points above it in strong inversion. The model is the "
        "one fitted to all devices at this condition.",
        lambda campaign: bool(curves.stepped(campaign, curves.current)),
        curves.plot_normalised_noise,
        "two points of one device at one condition, each with Nf, g_m and a current",
        _EITHER,
    ),
    View(
        "gate_noise_against_overdrive",
        "Flicker noise",
        "Gate noise against overdrive",
        "Number fluctuation gives the flat-band noise near and below threshold. Beyond, it rises "
        "with correlated mobility, the access resistance or saturation. Hooge's model has a "
        "minimum near threshold instead.",
        lambda campaign: bool(curves.stepped(campaign, curves.overdrive)),
        curves.plot_gate_noise_against_overdrive,
        "two points of one device at one condition, each with Nf and an overdrive, which takes "
        "a gate voltage and a sweep's threshold voltage",
        _EITHER,
    ),
    View(
        "gate_noise_against_id_over_gm",
        "Flicker noise",
        "Gate noise against ID/gm",
        "With number fluctuation, the dashed line meets the axis at the flat-band noise, and its "
        "slope over that intercept is Ω. The full model adds the uneven channel of saturation and "
        "the access resistance, which would otherwise pass for Ω.",
        lambda campaign: bool(curves.stepped(campaign, id_over_gm)),
        curves.plot_gate_noise_against_id_over_gm,
        "two points of one device at one condition, each with Nf, g_m and a current",
        _EITHER,
    ),
    View(
        "flicker_at_drain",
        "Flicker noise",
        "Flicker noise at the drain",
        "The current's relative noise, scaled by gate area and frequency. Number "
        "fluctuation is flat in weak inversion and falls in strong inversion.",
        _any_point(noise.drain_mark),
        noise.plot_flicker_at_drain,
        "a point with Nf, g_m and a current",
        _EITHER,
    ),
    View(
        "flicker_at_gate",
        "Flicker noise",
        "Flicker noise at the gate",
        "Nf of every bias point, with each condition's pooled value as a line. If one Nf describes "
        "the process, all sizes and currents lie on that line. Where Nf rises with the current, "
        "the line is only an average over the biases that were measured.",
        _any_point(noise.gate_mark),
        noise.plot_flicker_at_gate,
        "a point with Nf and a current",
        _EITHER,
    ),
    View(
        "number_against_hooge",
        "Flicker noise",
        "Number fluctuation against Hooge's model",
        "Each model that the points can fix. Number fluctuation follows (gm/ID)² and stops "
        "rising in weak inversion, at the right, where Hooge's model goes on.",
        noise.has_flicker_model,
        noise.plot_number_against_hooge,
        "a flicker model that was fitted",
        _EITHER,
    ),
    View(
        "lot_spectra",
        "Lots",
        "A lot's spectra",
        "The lot with the most dies, referred to the gate, white noise included. A die with few "
        "traps shows their bumps, the mean tends to 1/f, and most dies lie below it.",
        lambda campaign: bool(lots.largest_lot(campaign)),
        lots.plot_lot_spectra,
        "an analysis with lots: two dies of one size at one condition, referred to the gate",
        _EITHER,
    ),
    View(
        "spread_against_area",
        "Lots",
        "Spread against area",
        "The standard deviation of the dies' total Nf, beyond their errors, over its mean. "
        "Independent traps make it fall as the root of the area, as the dashed guide does.",
        lambda campaign: bool(lots.with_several_areas(campaign)),
        lots.plot_spread_against_area,
        "an analysis with lots of two areas at one condition, each with a spread between its dies",
        ("condition",),
    ),
    View(
        "trap_times",
        "Telegraph noise",
        "Traps' times against gate voltage",
        "The device whose traps were seen most often. An oxide trap captures sooner as the channel "
        "fills, and is filled half of the time where its two times cross.",
        lambda campaign: bool(traps.at_one_bias(campaign)),
        traps.plot_trap_times,
        "a trap that `extract` followed over gate voltage",
        _EITHER,
    ),
    View(
        "trap_ratio",
        "Telegraph noise",
        "Ratio of the traps' times",
        "In strong inversion and the linear region, the slope gives a trap's depth, as a share of "
        "the oxide from the channel. The marks should lie on their line.",
        lambda campaign: bool(traps.at_one_bias(campaign)),
        traps.plot_trap_ratio,
        "a trap that `extract` followed over gate voltage",
        _EITHER,
    ),
    View(
        "arrhenius",
        "Telegraph noise",
        "A trap's times against temperature",
        "The trap that was seen at the most temperatures, at one gate voltage. The curves are the "
        "laws of its activation energies, with their prefactors' powers of the temperature.",
        lambda campaign: bool(traps.over_temperature(campaign)),
        traps.plot_arrhenius,
        "a trap with an activation energy, which takes traces at several temperatures",
        _EITHER,
    ),
    View(
        "wafer_map",
        "Wafers",
        "Wafer map",
        "Each Nf over the median of the same device on all dies; a square is the median of those "
        "at its place. A ring or a slope comes from the process.",
        lambda campaign: bool(wafers.mapped_wafers(campaign)),
        wafers.plot_wafer_map,
        "dies with an Nf and a place on the wafer",
    ),
    View(
        "widest_wafer_map",
        "Wafers",
        "The wafer with the widest spread",
        "The same map for one wafer alone, where single bad dies show.",
        lambda campaign: len(wafers.mapped_wafers(campaign)) > 1,
        wafers.plot_widest_wafer,
        "several wafers whose dies have an Nf and a place",
    ),
    View(
        "spread_by_wafer",
        "Wafers",
        "Spread on each wafer",
        "A wafer whose median is far from 1 is noisier or quieter than the rest as a whole.",
        lambda campaign: bool(wafers.sites(campaign)),
        wafers.plot_spread_by_wafer,
        "a device with an Nf on several dies",
    ),
    View(
        "spread_by_device",
        "Wafers",
        "Spread of each device",
        "Nf of each device over all dies. Small gates hold few traps, so they spread more.",
        lambda campaign: bool(wafers.sites(campaign)),
        wafers.plot_spread_by_device,
        "a device with an Nf on several dies",
    ),
)
