"""A designed amplifier as an ngspice netlist that prints its integrated input noise."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from fetnoise import physics
from fetnoise.data import Design, InputError, Polarity

# ngspice has no escapes, so whatever could end a name or a path is refused.
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_PATH = re.compile(r"[\w ./:+@~()-]+")
# The bins of a model are NAME.1, NAME.2 and so on.
_MODEL = re.compile(r"^[ \t]*\.model\s+(\S+?)(?:\.\d+)?[\s+]+([np])mos\b", re.I | re.M)
# Drain, gate, source and body. Each body is at its source, as when it was measured.
_NODES = (
    "mirror inp tail tail",
    "out inn tail tail",
    "mirror mirror {0} {0}",
    "out mirror {0} {0}",
)

# The lines that define the models, and each polarity's model name.
Models = tuple[list[str], Mapping[Polarity, str]]


def _own_models(design: Design, amplifier: physics.SizedAmplifier) -> Models:
    polarities = [each.polarity for each in design.transistors[::2]]
    lines = ["* These cards hold at this bias and temperature only."]
    for polarity, bias in zip(polarities, (amplifier.pair, amplifier.load), strict=True):
        card = physics.bsim4_parameters(bias, 1 if polarity == "n" else -1)
        lines.append(f".model {polarity}ch {polarity}mos level=54 version=4.8")
        values = " ".join(f"{name}={value:.7g}" for name, value in card.items())
        lines += [f"+ {line}" for line in textwrap.wrap(values, 90, break_on_hyphens=False)]
    return lines, {polarity: f"{polarity}ch" for polarity in polarities}


def included_models(files: Sequence[Path], names: Mapping[Polarity, str | None]) -> Models:
    """The user's files. A name that is not given is that of their only model of its polarity."""
    lines, defined = [], []
    for file in files:
        path = file.resolve().as_posix()
        if not _PATH.fullmatch(path) or "--" in path:
            raise InputError(f"ngspice cannot include {path!r}: use a path without special signs")
        if not file.is_file():
            raise InputError(f"{file}: no such model file")
        lines.append(f'.include "{path}"')
        defined += _MODEL.findall(file.read_text(encoding="utf-8", errors="replace"))
    chosen = {}
    for polarity, name in names.items():
        found = sorted({each.lower() for each, kind in defined if kind.lower() == polarity})
        if name is None and len(found) != 1:
            raise InputError(
                f"{', '.join(map(str, files))}: {len(found)} {polarity}mos models are defined; "
                f"name one with --{polarity}mos"
            )
        chosen[polarity] = name = found[0] if name is None else name
        if not _NAME.fullmatch(name):
            raise InputError(f"{name!r} is not a model's name: use letters, digits, _ . and -")
        if name.lower() not in found and name.lower() in (each.lower() for each, _ in defined):
            raise InputError(f"the model {name} is not {polarity}mos: check --nmos and --pmos")
    return lines, chosen


def amplifier_netlist(
    design: Design, amplifier: physics.SizedAmplifier, models: Models | None
) -> str:
    definitions, names = models or _own_models(design, amplifier)
    low, high = design.budget.band_low_hz, design.budget.band_high_hz
    p_input = design.transistors[0].polarity == "p"
    transistors = [
        f"{each.name} {nodes.format('0' if p_input else 'vdd')} {names[each.polarity]} "
        f"w={each.width_um:.6g}u l={each.length_um:.6g}u"
        for each, nodes in zip(design.transistors, _NODES, strict=True)
    ]
    # A logarithmic sweep may stop up to one step short of the band's end.
    steps = "lin 400" if high < 10 * low else f"dec {math.ceil(2000 / math.log10(high / low))}"
    lines = [
        "* Differential pair with a mirror load, sized by fetnoise",
        f"* Predicted input noise: {design.noise_v.value:.4g} V rms, {low:g} to {high:g} Hz",
        *definitions,
        f".temp {design.temperature_k - 273.15:.6g}",
        ".options gmin=1e-15 abstol=1e-15 reltol=1e-5",
        f"Vdd vdd 0 {design.budget.supply_v:.6g}",
        f"Vcm cm 0 {design.common_mode_v:.6g}",
        "Vin in 0 dc 0 ac 1",
        "Ep inp cm in 0 0.5",
        "En inn cm in 0 -0.5",
        f"Itail {'vdd tail' if p_input else 'tail 0'} {design.bias_current_a:.6g}",
        *transistors,
        "* In place of feedback: a noiseless load holds the output at the mirror's voltage.",
        f"Ghold out 0 out mirror {design.transistors[2].transconductance_s.value / 100:.3g}",
        ".control",
        "unset sqrnoise",
        f"noise v(out) Vin {steps} {low:.9g} {high:.9g}",
        "print inoise_total",
        "if $?batchmode",
        "quit",
        "end",
        ".endc",
        ".end",
    ]
    return "\n".join(lines) + "\n"
