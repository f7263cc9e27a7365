"""Plans to start from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fetnoise.data import InputError, refuse_existing, write_text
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
    # What makes the simulator into this bench, beyond what the circuit says.
    simulator_options: str = ""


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
            instruments=parts.UNITS_AND_SR570 + parts.SR570_LOW_PASS + parts.DAQ,
            recording=sampled,
            check=parts.CHECK + parts.check_resistor(kilohms=47),
        ),
        "analyser": _Template(
            circuit=parts.PREAMPLIFIER_INTO_ANALYSER + parts.SPANS,
            instruments=parts.UNITS_AND_SR570 + parts.ANALYSER,
            recording=parts.ANALYSER_SPECTRUM,
            check=parts.CHECK + parts.check_resistor(kilohms=47),
            simulator_options=parts.WITHOUT_DIGITISER,
        ),
    }


def _linear_templates() -> dict[str, _Template]:
    """The band sets the amplifier's filter and the analyser's spans, so these give neither."""
    usual = _templates()
    linear = partial(replace, points=parts.LINEAR_POINTS, recording=parts.BAND)
    return {
        "preamplifier": linear(
            usual["preamplifier"], instruments=parts.UNITS_AND_SR570 + parts.DAQ
        ),
        "analyser": linear(usual["analyser"], circuit=parts.PREAMPLIFIER_INTO_ANALYSER),
    }


def plan_text(
    geometries: Iterable[tuple[int, int]],
    bench: str = "simulator",
    seed: int = 0,
    preset: str = "stitched",
    stop_on_failure: bool = False,
    *,
    linear: bool = False,
    simulated: bool = False,
) -> str:
    chosen = (_linear_templates() if linear else _templates(seed, preset))[bench]
    if simulated:
        instruments = parts.simulator(seed) + chosen.simulator_options
        chosen = replace(chosen, instruments=instruments, oxide=parts.SIMULATED_OXIDE)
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
    path: FilePath = "plan.toml",
    *,
    bench: str = "simulator",
    linear: bool = False,
    simulated: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write a commented plan for an n-channel and a p-channel device.

    Each plan stops if its self-test fails.

    Parameters
    ----------
    path
        The file to write, "plan.toml" by default.
    bench
        "simulator", the default, runs as it is. The others have addresses that you fill in:
        "larson", "preamplifier" (with a DAQ) and "analyser" (a preamplifier with a signal
        analyser). Those three keep the gate and the drain within 1.8 V.
    linear
        Whether to step the gate at V_DS = 50 mV, which needs a preamplifier; "simulator" then
        simulates that bench. By default the plan asks for drain currents in saturation.
    simulated
        Whether the simulator takes the place of the bench's instruments. It is off by default.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Returns
    -------
    Path
        The plan's file, which `run` takes.

    Examples
    --------
    >>> import fetnoise
    >>> fetnoise.init("linear.toml", linear=True).name
    'linear.toml'
    >>> results = fetnoise.run("linear.toml", "linear.h5")  # doctest: +SKIP
    """
    require_choice("bench", bench, list(_templates()))
    if linear and bench == "simulator":
        bench, simulated = "preamplifier", True
    if linear and bench not in _linear_templates():
        raise InputError(
            "the linear-region plan needs a current preamplifier: "
            f"choose the bench {' or '.join(_linear_templates())}"
        )
    refuse_existing(Path(path), overwrite)
    size = (4, 2) if linear else (16, 8)
    text = plan_text([size], bench, stop_on_failure=True, linear=linear, simulated=simulated)
    write_text(Path(path), text)
    return Path(path)
