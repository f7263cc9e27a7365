"""From a noise budget to a sized differential amplifier."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from fetnoise import extraction, physics, sizing
from fetnoise.data import (
    Band,
    Design,
    Flags,
    InputError,
    Polarity,
    flag,
    read_kit,
    refuse_existing,
    write_text,
)
from .._analysis._extract import results_of
from .._analysis._locate import StoreLike, locate
from .._analysis._stored import corrected_point, is_at, open_campaign, stored_calibrations
from .._common import FilePath, require_choice, require_positive

_DEFAULT_PRESET = "0.25um"


def design(
    noise: float,
    band: tuple[float, float],
    *,
    store: StoreLike | None = None,
    name: str | None = None,
    preset: str | None = None,
    supply: float = 2.5,
    temperature: float | None = None,
    input_pair: Polarity = "p",
    thermal_share: float | None = None,
    max_current: float | None = None,
    max_area: float | None = None,
    netlist: FilePath | None = None,
    models: FilePath | Sequence[FilePath] = (),
    nmos: str | None = None,
    pmos: str | None = None,
    model: FilePath | None = None,
    section: str | None = None,
    transistor: str | Sequence[str] = (),
    ngspice: FilePath | None = None,
    overwrite: bool = False,
) -> Design:
    """Size a differential pair and its mirror for a noise budget.

    Parameters
    ----------
    noise
        The budget in V rms at the input.
    band
        The lowest and highest frequency of the budget, in Hz.
    store
        The measured process, as a store's file, a `Campaign` or `Results`. The noise is all that
        its saturated spectra hold in the band, traps' bumps included. By default a preset is used.
    name
        The name of the analysis. By default it is that of the given `Results`, or else the newest.
    preset
        A built-in process in place of a store. "0.25um" is the default, and is flagged unless it is
        named.
    supply
        The supply voltage in V, 2.5 by default.
    temperature
        From 50 to 500 K. The devices that were measured nearest to it are used. By default it is
        that of the devices nearest 300 K.
    input_pair
        The input pair's polarity: "p", the default, or "n".
    thermal_share
        The share of the budget's noise power that goes to thermal noise, from 0.01 to 0.99. By
        default it is 0.5, or more if the shortest gates allow.
    max_current
        The most that the supply may give, in A. It is 0.1 by default, and never more.
    max_area
        The most area for the four gates, in µm². It is 1e7 by default, and never more.
    netlist
        A file for the amplifier's ngspice netlist. By default none is written.
    models
        Files of flat cards that are only named in the `netlist`, in place of a `model`.
    nmos, pmos
        The names of the n-channel and the p-channel model in `models` or `model`, where there are
        several.
    model
        A library such as `export` writes. With it ngspice simulates the amplifier, and the result's
        `check` holds its noise. By default nothing is simulated.
    section
        The library's `.lib` section, where it has several.
    transistor
        The library's model or subcircuit: at most one name for each polarity, where it has several.
    ngspice
        The ngspice program. By default it is the one on the path.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Returns
    -------
    Design
        The four sized `transistors`, their `bias_current_a` and `area_um2`, and the `noise_v` that
        they give.

    Raises
    ------
    ImpossibleBudgetError
        If the budget cannot be met. It is an `InputError` with the attributes `reason` and
        `nearest`.

    Examples
    --------
    >>> import fetnoise
    >>> amplifier = fetnoise.design(5e-6, (10, 1e4), preset="0.25um")
    >>> print(f"{amplifier.noise_v.value:.1e} V rms")
    5.0e-06 V rms
    """
    demand = _demand(noise, band, supply, thermal_share, max_current, max_area)
    require_choice("input_pair", input_pair, ("p", "n"))
    _require_within("temperature", temperature, 50, 500, " K")
    files = [Path(each) for each in ([models] if isinstance(models, str | PathLike) else models)]
    if files and (netlist is None or model is not None):
        raise InputError("--models needs --netlist; to check the design, give --model in its place")
    if model is None and (section or transistor or ngspice or ((nmos or pmos) and not files)):
        raise InputError("--section, --transistor, --nmos, --pmos and --ngspice need --model")
    named: dict[Polarity, str | None] = {"n": nmos, "p": pmos}
    included = sizing.included_models(files, named) if files else sizing.Models()
    if model is not None:
        simulator = extraction.Ngspice(None if ngspice is None else Path(ngspice))
        kit = read_kit(model, section)
        names = [transistor] if isinstance(transistor, str) else transistor
        transistors, files = sizing.choose_transistors(kit, names, named), list(kit.files)
    if netlist is not None:
        target = Path(netlist)
        refuse_existing(target, overwrite)
        inputs = [*files] if store is None else [*files, locate(store)]
        if any(is_at(each, target) for each in inputs):
            raise InputError(f"{target} is an input of this design: choose another name")

    channels, source, flags = _process(store, name, preset, input_pair, temperature, band)
    amplifier = sizing.Search(channels[0], channels[1], temperature).meet(demand)
    result = sizing.describe(amplifier, channels, demand, source, flags)
    if model is not None:
        build = sizing.build(result, kit, transistors)
        if netlist is not None:
            included = build.models()
        result = sizing.checked(result, amplifier, build, simulator)
    if netlist is not None:
        write_text(Path(netlist), sizing.amplifier_netlist(result, amplifier, included))
    return result


def _process(
    store: StoreLike | None,
    name: str | None,
    preset: str | None,
    input_pair: Polarity,
    temperature: float | None,
    band: tuple[float, float],
) -> tuple[list[sizing.PolarityModel], str, Flags]:
    """The pair's and the loads' parameters, where they come from, and their flags."""
    polarities: list[Polarity] = ["p", "n"] if input_pair == "p" else ["n", "p"]
    if store is None:
        if name is not None:
            raise InputError("--name chooses an analysis of a store: give --store too")
        require_choice("preset", preset, list(physics.PRESETS))
        channels = [sizing.preset_model(preset or _DEFAULT_PRESET, each) for each in polarities]
        source = f"preset {preset or _DEFAULT_PRESET}"
        flags: Flags = () if preset else (flag("preset_assumed", _DEFAULT_PRESET),)
    elif preset is None:
        results = results_of(store, name)
        analysis, kelvin = results._analysis, temperature or sizing.ROOM_KELVIN
        with open_campaign(results.store) as (opened, _):
            calibrations = stored_calibrations(opened, analysis)
            currents = {each.point_row: each.drain_current_a for each in analysis.points}
            measurements = sizing.Measurements(
                opened,
                analysis,
                lambda row: corrected_point(opened, row, calibrations, currents[row]),
            )
            channels = [
                sizing.measured_model(measurements, each, kelvin, each != input_pair, Band(*band))
                for each in polarities
            ]
        source, flags = f"{results.store} {analysis.name}".rstrip(), analysis.flags
    else:
        raise InputError("give --store or --preset, not both")
    return channels, source, flags


def _demand(
    noise: float,
    band: tuple[float, float],
    supply: float,
    thermal_share: float | None,
    max_current: float | None,
    max_area: float | None,
) -> physics.Demand:
    require_positive(max_current=max_current, max_area=max_area)
    _require_within("noise", noise, 1e-15, 1e3, " V")
    _require_within("supply", supply, 1e-3, 100, " V")
    _require_within("thermal_share", thermal_share, 0.01, 0.99, "")
    if len(band) != 2 or not 1e-6 <= band[0] < band[1] <= 1e12:
        raise InputError(
            f"the band must rise, within 1e-6 to 1e12 Hz, not be {' to '.join(map(str, band))}: "
            "flicker noise has no bound towards 0 Hz"
        )
    return physics.Demand(
        noise=noise,
        low=band[0],
        high=band[1],
        supply=supply,
        thermal_share=thermal_share,
        max_current=min(max_current or physics.MOST_CURRENT, physics.MOST_CURRENT),
        max_area=min(max_area or physics.MOST_AREA, physics.MOST_AREA),
    )


def _require_within(name: str, value: float | None, least: float, most: float, unit: str) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}{unit}, not {value:g}")
