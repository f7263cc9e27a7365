"""Options that several commands take."""

from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option


class Exit(IntEnum):
    BAD_INPUT = 2
    BENCH_FAULT = 3


Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that exist.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A TOML plan, as `init` writes.")]
Transcript = Annotated[
    Path | None, Option(metavar="FILE", help="Save every VISA and serial line here.")
]
StoreFile = Annotated[Path, Argument(metavar="FILE", help="A store, from `run` or `import`.")]
NewStore = Annotated[Path, Option("--out", help="The HDF5 store to write.")]
AnalysisName = Annotated[str | None, Option("--name", help="The analysis; by default the newest.")]
Workers = Annotated[int | None, Option(help="Processes; by default all cores for a large job.")]

Band = Annotated[
    tuple[float, float] | None, Option(metavar="LO HI", help="Fit only these frequencies, in Hz.")
]
Reference = Annotated[
    float, Option(metavar="HZ", help="The frequency of the flicker level, Nf and the spot noise.")
]
TotalBand = Annotated[
    tuple[float, float] | None,
    Option(metavar="LO HI", help="The band of the total Nf, in Hz; by default the fitted band."),
]
Exclude = Annotated[
    list[str] | None,
    Option(metavar="HZ|LO:HI", help="Leave out a frequency or a range; repeatable."),
]
Mains = Annotated[
    float | None, Option(metavar="HZ", help="Leave out the harmonics of this frequency.")
]
Gain = Annotated[
    str | None,
    Option(metavar="GAIN|FILE", help="As 1000, 60dB, 1e6V/A or 1uA/V, or a table of the gain."),
]
Fix = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="Fix white, flicker or exponent; repeatable."),
]
Bound = Annotated[
    list[str] | None,
    Option(metavar="NAME=LO:HI", help="Bound one of them; a side may be empty; repeatable."),
]
Estimator = Annotated[
    Literal["likelihood", "thesis", "log"], Option(help="The last two are biased: for comparison.")
]
Temperature = Annotated[float | None, Option(metavar="K", help="The temperature in kelvin.")]
Delta = Annotated[float, Option(help="δ in β = 2(1 + δ)(d√I/dV)².")]
Width = Annotated[float | None, Option(metavar="W", help="The gate's width in µm.")]
Length = Annotated[float | None, Option(metavar="L", help="The gate's length in µm.")]
Units = Annotated[str | None, Option(metavar="U", help="The unit, where the file does not say.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=NAME", help="A column's heading or position; repeatable."),
]


def parse_exclusions(texts: list[str] | None) -> list[tuple[float, float]]:
    ranges = []
    for text in texts or ():
        low, _, high = text.partition(":")
        try:
            ranges.append((float(low), float(high or low)))
        except ValueError:
            raise typer.BadParameter(
                f"{text!r} is not HZ or LO:HI", param_hint="--exclude"
            ) from None
    return ranges


def parse_constraints(fix: list[str] | None, bound: list[str] | None) -> dict[str, Any]:
    """As the API's arguments `fixed` and `bounds`."""
    try:
        fixed = {name: float(value) for name, value in (text.split("=") for text in fix or ())}
        ends = {name: both.split(":") for name, both in (text.split("=") for text in bound or ())}
        bounds = {
            n: (float(low or "-inf"), float(high or "inf")) for n, (low, high) in ends.items()
        }
    except ValueError:
        raise typer.BadParameter("write --fix NAME=VALUE and --bound NAME=LO:HI") from None
    return {"fixed": fixed, "bounds": bounds}


def parse_columns(texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise typer.BadParameter(f"{text!r} is not ROLE=NAME", param_hint="--column")
    return dict(text.split("=", 1) for text in texts or ())
