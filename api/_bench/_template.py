"""Plans to start from."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fetnoise.data import refuse_existing, write_text
from .._common import FilePath, require_choice
from . import _template_parts as parts


@dataclass(frozen=True, kw_only=True)
class _Template:
    """A plan's parts. `dataclasses.replace` gives the same bench other points or instruments."""

    circuit: str
    instruments: str
    points: str = parts.LOW_VOLTAGE_POINTS
    recording: str
    check: str
    oxide: str = parts.UNKNOWN_OXIDE


def _templates(seed: int = 0, preset: str = "stitched") -> dict[str, _Template]:
    sampled = parts.sampled_spectrum(preset)
    return {
        "simulator": _Template(
            circuit=parts.THESIS_LOAD,
            instruments=parts.simulator(seed),
            points=parts.THESIS_POINTS,
            recording=parts.TONE + sampled,
            check=parts.CHECK,
            oxide=parts.SIMULATED_OXIDE,
        ),
        "larson": _Template(
            circuit=parts.LOW_VOLTAGE_LOAD,
            instruments=parts.LARSON_INSTRUMENTS,
            recording=parts.TONE + sampled,
            # A resistor much above the load would be lost in the load's noise.
            check=parts.CHECK + parts.check_resistor(kilohms=200),
        ),
        "preamplifier": _Template(
            circuit=parts.PREAMPLIFIER_INTO_DAQ,
            instruments=parts.DAQ_INSTRUMENTS,
            recording=sampled,
            check=parts.CHECK + parts.check_resistor(kilohms=47),
        ),
        "analyser": _Template(
            circuit=parts.PREAMPLIFIER_INTO_ANALYSER,
            instruments=parts.ANALYSER_INSTRUMENTS,
            recording=parts.ANALYSER_SPECTRUM,
            check=parts.CHECK + parts.check_resistor(kilohms=47),
        ),
    }


def plan_text(
    geometries: Iterable[tuple[int, int]],
    bench: str = "simulator",
    seed: int = 0,
    preset: str = "stitched",
    stop_on_failure: bool = False,
) -> str:
    chosen = _templates(seed, preset)[bench]
    return "".join(
        [
            parts.HEAD,
            chosen.circuit,
            chosen.instruments,
            chosen.points,
            chosen.recording,
            chosen.check,
            parts.STOP_ON_FAILURE if stop_on_failure else "",
            *(parts.device(each, *size, chosen.oxide) for each in "np" for size in geometries),
        ]
    )


def init(
    path: FilePath = "plan.toml", *, bench: str = "simulator", overwrite: bool = False
) -> Path:
    """Write a commented plan for two devices.

    `bench` is "simulator", which runs as it is, or one whose addresses you fill in: "larson",
    "preamplifier" (with a DAQ) or "analyser" (a preamplifier with a signal analyser). Those three
    keep the gate and the drain within 1.8 V. Each plan stops if its self-test fails.
    """
    require_choice("bench", bench, list(_templates()))
    refuse_existing(Path(path), overwrite)
    write_text(Path(path), plan_text([(16, 8)], bench, stop_on_failure=True))
    return Path(path)
