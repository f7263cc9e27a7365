"""The command that sizes an amplifier."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Option

import fetnoise
from .. import _options as options
from .._output import Record, emit, print_flags, print_json, print_table, say

app = typer.Typer()

_POWERS = {"": 0, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
_POWERS |= {"k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "G": 9}


def _number(text: str, unit: str) -> float:
    """With an SI prefix, and the unit if wanted: 2u, 2uV, 10k."""
    parts = re.fullmatch(rf"([-+]?[\d.]+)(?:[eE]([-+]?\d+))? ?(\D*?)(?:{unit})?", str(text).strip())
    try:
        if parts and parts[3] in _POWERS:
            return float(f"{parts[1]}e{int(parts[2] or 0) + _POWERS[parts[3]]}")
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a number such as 2.5, 2u or 10k")


def _quantity(metavar: str, unit: str, description: str) -> Any:
    return Option(metavar=metavar, help=description, parser=lambda text: _number(text, unit))


@app.command()
def design(
    noise: Annotated[float, _quantity("VRMS", "V|Vrms", "The input noise allowed, such as 2u.")],
    band: Annotated[tuple[str, str], Option(metavar="LO HI", help="In Hz, such as 1 10k.")],
    store: Annotated[Path | None, Option(metavar="FILE", help="The measured process.")] = None,
    name: options.AnalysisName = None,
    preset: Annotated[str | None, Option(help="0.25um, the default without a store.")] = None,
    supply: Annotated[float, _quantity("V", "V", "The supply voltage.")] = 2.5,
    temperature: options.Temperature = None,
    input_pair: Annotated[Literal["p", "n"], Option(help="The input pair's polarity.")] = "p",
    thermal_share: Annotated[
        float | None, Option(metavar="F", help="Thermal noise's part of the power; about 0.5.")
    ] = None,
    max_current: Annotated[float | None, _quantity("A", "A", "The most from the supply.")] = None,
    max_area: Annotated[
        float | None, _quantity("UM2", "um2", "The most gate area, in µm².")
    ] = None,
    netlist: Annotated[Path | None, Option(metavar="OUT.cir", help="Write it for ngspice.")] = None,
    models: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Cards for --netlist only; repeatable.")
    ] = None,
    nmos: Annotated[str | None, Option(metavar="NAME", help="The n-channel model in them.")] = None,
    pmos: Annotated[str | None, Option(metavar="NAME", help="The p-channel model in them.")] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Check the design in ngspice with this library.")
    ] = None,
    section: Annotated[str | None, Option(metavar="NAME", help="Its .lib section.")] = None,
    transistor: Annotated[
        list[str] | None, Option(metavar="NAME", help="Its transistor; once for each polarity.")
    ] = None,
    ngspice: Annotated[
        Path | None, Option(metavar="PATH", help="By default it is found on the path.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Size a differential amplifier for a noise budget, from a store or a preset."""
    try:
        result = fetnoise.design(
            noise,
            (_number(band[0], "Hz"), _number(band[1], "Hz")),
            store=store,
            name=name,
            preset=preset,
            supply=supply,
            temperature=temperature,
            input_pair=input_pair,
            thermal_share=thermal_share,
            max_current=max_current,
            max_area=max_area,
            netlist=netlist,
            models=models or (),
            nmos=nmos,
            pmos=pmos,
            model=model,
            section=section,
            transistor=transistor or (),
            ngspice=ngspice,
            overwrite=overwrite,
        )
    except fetnoise.ImpossibleBudgetError as error:
        if as_json:
            print_json(error.to_json())
        raise
    emit(result.to_json(), as_json, _print_design)


def _print_design(result: Record) -> None:
    budget = result["budget"]
    say(
        f"{result['source']}: {budget['band_low_hz']:g} to {budget['band_high_hz']:g} Hz, "
        f"{budget['supply_v']:g} V, {result['temperature_k']:g} K"
    )
    keys = ("name", "role", "polarity", "width_um", "length_um", "drain_current_a")
    keys_of_bias = ("inversion_coefficient", "transconductance_s")
    print_table(
        "Transistors, and their shares of the noise power",
        ("", "role", "type", "W (um)", "L (um)", "I_D (A)", "IC", "g_m (S)", "thermal", "flicker"),
        (
            [each[key] for key in (*keys, *keys_of_bias)]
            + [f"{each[key]:.1%}" for key in ("thermal_share", "flicker_share")]
            for each in result["transistors"]
        ),
    )
    rows = [
        ("input noise", result["noise_v"], "V rms"),
        ("  thermal", result["thermal_noise_v"], "V rms"),
        ("  flicker", result["flicker_noise_v"], "V rms"),
        ("bias (tail) current", result["bias_current_a"], "A"),
        ("input common mode", result["common_mode_v"], "V"),
        ("power", result["power_w"], "W"),
        ("gate area", result["area_um2"], "um^2"),
        ("noise efficiency factor", result["noise_efficiency_factor"], ""),
        ("  for a -3 dB bandwidth of", result["nef_bandwidth_hz"], "Hz"),
    ]
    print_table("Amplifier", ("", "value", "unit"), rows)
    if result["check"]:
        _print_check(result, result["check"])
    # Each is shown: the pair and the loads raise the same kind with different numbers.
    for flag in result["flags"]:
        print_flags([("", flag)])


def _print_check(result: Record, check: Record) -> None:
    pair, load = (check[f"{role}_transistor"] or "the design's own" for role in ("input", "load"))
    section = f", section {check['section']}" if check["section"] else ""
    say(f"Checked with {check['library']}{section}\ninput pair: {pair}; loads: {load}")
    keys = {
        "input noise": "noise_v",
        "  thermal": "thermal_noise_v",
        "  flicker": "flicker_noise_v",
    }
    print_table(
        "The design against ngspice, in V rms",
        ("", "design", "ngspice", "ngspice/design"),
        (
            (label, result[key], check[key], f"{check[key] / result[key]['value']:.3f}")
            for label, key in keys.items()
        ),
    )
