"""A design's noise in ngspice with the user's library, and why the two may differ."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fetnoise import physics
from fetnoise.data import (
    Array,
    Design,
    DesignCheck,
    Estimate,
    flag,
    flag_code,
    has_flag,
    scratch_text,
)
from fetnoise.extraction import Ngspice, NgspiceError
from ._library import Build
from ._netlist import circuit_lines

_FAR = 0.1
# A transistor in weak inversion saturates at about this many thermal voltages.
_SATURATED = 4
_SAME_RUN = 1e-6
# The sweep passes both ends of the band, so that it need not land on them.
_MARGIN, _STEPS_PER_DECADE, _INTEGRATION_STEPS = 1.2, 40, 4001


@dataclass(frozen=True)
class _Simulated:
    total_v2: float
    flicker_v2: float
    # The lesser of the input pair's two.
    pair_drain_v: float


def checked(
    design: Design, amplifier: physics.SizedAmplifier, build: Build, ngspice: Ngspice
) -> Design:
    """The design with ngspice's figures, or with a flag that says why there are none."""
    design = replace(design, flags=design.flags + build.flags)
    if not build.parts:
        return design
    try:
        found, again = (_simulate(design, amplifier, build, ngspice) for _ in range(2))
        if not math.isclose(found.total_v2, again.total_v2, rel_tol=_SAME_RUN):
            raise NgspiceError("two runs differ: switch the library's random mismatch off")
    except NgspiceError as error:
        return replace(design, flags=(*design.flags, flag("ngspice_failed", str(error))))
    pair, load = (build.parts.get(each.polarity) for each in design.transistors[::2])
    ratio = math.sqrt(found.total_v2) / design.noise_v.value
    check = DesignCheck(
        library=str(build.kit.path),
        section=build.kit.section,
        input_transistor=pair.transistor.name if pair else None,
        load_transistor=load.transistor.name if load else None,
        noise_v=math.sqrt(found.total_v2),
        thermal_noise_v=math.sqrt(max(found.total_v2 - found.flicker_v2, 0)),
        flicker_noise_v=math.sqrt(found.flicker_v2),
        ratio=Estimate(ratio, ratio * design.noise_v.relative_sigma, "1"),
    )
    if abs(ratio - 1) <= _FAR:
        return replace(design, check=check)
    detail = f"{ratio:.3g} times it, probably because {_cause(design, check, build, found)}"
    return replace(design, check=check, flags=(*design.flags, flag("ngspice_differs", detail)))


def _simulate(
    design: Design, amplifier: physics.SizedAmplifier, build: Build, ngspice: Ngspice
) -> _Simulated:
    # The fingers of a transistor are alike, so the first stands for all of them.
    counts: dict[str, int] = {}
    for sized in design.transistors:
        parts = build.parts.get(sized.polarity)
        for mosfet in parts.first_finger(sized.name) if parts else [sized.name.lower()]:
            counts[f"onoise.{mosfet}.1overf"] = parts.fingers if parts else 1
    low, high = design.budget.band_low_hz, design.budget.band_high_hz
    lines = [
        *circuit_lines(design, amplifier, build.models(".include kit.lib")),
        *(".control", "set num_threads=1", "set sqrnoise"),
        *("op", "write bias.raw tail out mirror"),
        f"noise v(out) Vin dec {_STEPS_PER_DECADE} {low / _MARGIN:.9g} {high * _MARGIN:.9g} 1",
        "setplot noise1",
        f"write noise.raw onoise_spectrum inoise_spectrum {' '.join(counts)}",
        *("quit", ".endc", ".end", ""),
    ]
    library = scratch_text(build.kit, next(iter(build.parts.values())).transistor)
    plots = ngspice.run("\n".join(lines), {"kit.lib": library})
    bias, noise = plots["bias"], plots["noise"]
    total = noise["inoise_spectrum"]
    if not np.all(np.isfinite(total) & (total > 0)):
        raise NgspiceError("the amplifier has no gain with this library")
    share = sum(count * noise[name] for name, count in counts.items()) / noise["onoise_spectrum"]
    drains = np.concatenate([bias["v(out)"], bias["v(mirror)"]]) - bias["v(tail)"]
    return _Simulated(
        _band_power(noise["frequency"], total, low, high),
        _band_power(noise["frequency"], total * share, low, high),
        float(np.min(drains if design.transistors[0].polarity == "n" else -drains)),
    )


def _band_power(frequency: Array, density: Array, low: float, high: float) -> float:
    logs = np.linspace(math.log(low), math.log(high), _INTEGRATION_STEPS)
    return float(np.trapezoid(np.interp(logs, np.log(frequency), density * frequency), logs))


def _cause(design: Design, check: DesignCheck, build: Build, found: _Simulated) -> str:
    if found.pair_drain_v < _SATURATED * physics.thermal_voltage(design.temperature_k):
        return (
            f"the library's thresholds leave the input pair {found.pair_drain_v:.2g} V from drain "
            "to source, too little to saturate it"
        )
    if has_flag(design.flags, "no_error_bars"):
        return "the preset is another process than the library's"
    flicker = check.flicker_noise_v**2 - design.flicker_noise_v.value**2
    thermal = check.thermal_noise_v**2 - design.thermal_noise_v.value**2
    if abs(thermal) > abs(flicker):
        cause = "the library's g_m or thermal noise is not that of the measured devices"
    elif of_kf := [p.transistor.name for p in build.parts.values() if not p.transistor.unified]:
        return (
            f"the flicker noise of {' and '.join(of_kf)} is a KF card's, which holds near one "
            "width and bias only: use the library from `export --spice unified`"
        )
    else:
        cause = "the library's flicker noise is not the measured one, which `export --spice "
        cause += "unified` fits"
    beyond = any(flag_code(each).endswith("_outside_measured") for each in design.flags)
    return cause + (", or because the design leaves the measured range" if beyond else "")
