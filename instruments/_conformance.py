"""Checks that a driver keeps the promises of its roles."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, get_args

import numpy as np

from . import _roles
from ._bench import ROLE_NAMES, DriverOptions, Instrument, WallClock
from ._roles import BenchError

_TEST_V = 0.1
_SLACK_V = 0.01
_SAMPLES = 3001
_OPEN_A = 1e-6
_CHARGING_WAITS_S = (0.25, 0.5, 1.0, 2.0)


def check_driver(driver: Callable[[Any], Instrument], options: DriverOptions) -> list[str]:
    """Open an instrument, try each of its roles, and return what is wrong; nothing if it conforms.

    It puts 0.1 V on every output, so take the device out first.
    """
    faults = []
    with closing(driver(options)) as instrument:
        roles = instrument.roles()
        faults += _attempt("instrument", _description(instrument, options))
        for name, role in roles.items():
            for check in _CHECKS.get(name, ()):
                faults += _attempt(name, check(role))
    for name in roles:
        if _output in _CHECKS.get(name, ()):
            faults += _attempt(name, _survives_reopening(driver, options, name))
    return faults


def _attempt(name: str, check: Iterator[str]) -> list[str]:
    try:
        return [f"{name}: {fault}" for fault in check]
    except Exception as error:
        return [f"{name}: raised {error!r}"]


def _description(instrument: Instrument, options: DriverOptions) -> Iterator[str]:
    names = set(instrument.roles())
    if names != options.role_names() or not names <= ROLE_NAMES:
        yield f"it fills {sorted(names)}, and its options promise {sorted(options.role_names())}"
    if "identity" not in json.loads(json.dumps(dict(instrument.describe()), allow_nan=False)):
        yield "describe() has no identity"


def _near(found: float | None, wanted: float) -> bool:
    return found is None or abs(found - wanted) <= _SLACK_V


def _turn_on(output: _roles.Output) -> None:
    if set_compliance := getattr(output, "set_compliance", None):
        set_compliance(1e-4)
    output.set_level(0.0)
    output.set_enabled(True)


def _turn_off(output: _roles.Output) -> None:
    output.set_level(0.0)
    output.set_enabled(False)


def _output(output: _roles.Output) -> Iterator[str]:
    try:
        _turn_on(output)
        for volts in (_TEST_V, -_TEST_V):
            accepted = output.set_level(volts)
            if accepted is None or not (_near(accepted, volts) and _near(output.level(), volts)):
                yield f"set to {volts} V, it took {accepted} and reads {output.level()}"
        if output.enabled() is False:
            yield "it reads as off when it is on"
        try:
            output.set_level(math.nan)
            yield "it takes NaN for a level"
        except BenchError:
            if not _near(output.level(), -_TEST_V):
                yield "a refused level changed the output"
    finally:
        _turn_off(output)
    if output.enabled() or not _near(output.level(), 0.0):
        yield "it does not read back as 0 V and off"


def _survives_reopening(
    driver: Callable[[Any], Instrument], options: DriverOptions, name: str
) -> Iterator[str]:
    """After a killed run, the next one must find the output where it was."""
    with closing(driver(options)) as instrument:
        output: Any = instrument.roles()[name]
        _turn_on(output)
        output.set_level(_TEST_V)
    with closing(driver(options)) as instrument:
        output = instrument.roles()[name]
        kept = _near(output.level(), _TEST_V) and output.enabled() is not False
        _turn_off(output)
    if not kept:
        yield "closing and opening the driver changed a live output"


def _meter(meter: _roles.SourceMeter) -> Iterator[str]:
    try:
        _turn_on(meter)
        meter.set_level(_TEST_V)
        reading = meter.measure()
        # A bias filter draws a current until it has charged.
        for seconds in _CHARGING_WAITS_S:
            if abs(reading.amperes) >= _OPEN_A:
                WallClock().sleep(seconds)
                reading = meter.measure()
    finally:
        _turn_off(meter)
    is_open = abs(reading.amperes) < _OPEN_A and not reading.in_compliance
    if not (_near(reading.volts, _TEST_V) and is_open):
        yield f"with nothing connected, {_TEST_V} V reads {reading}"


def _digitiser(digitiser: _roles.Digitiser) -> Iterator[str]:
    sampling = digitiser.configure(["amplified"], 50e3)
    if not (0 < sampling.rate < math.inf and len(sampling.delays) == len(sampling.full_scale) == 1):
        yield f"one channel at 50 kS/s gives {sampling}"
    with closing(digitiser.acquire(100 * _SAMPLES)) as stopped_early:
        next(stopped_early)
    samples = np.concatenate(list(digitiser.acquire(_SAMPLES)), axis=1)
    if samples.shape != (1, _SAMPLES):
        yield f"asked for {_SAMPLES} samples of one channel, it gave the shape {samples.shape}"
    if not np.all(abs(samples) <= 1.01 * sampling.full_scale[0]):
        yield "its samples are not numbers within full scale"


def _stimulus(stimulus: _roles.Stimulus) -> Iterator[str]:
    stimulus.stop()
    try:
        stimulus.play(np.array([0.0, math.nan]))
        yield "it takes NaN for a sample"
    except BenchError:
        stimulus.play(1e-3 * np.sin(2 * np.pi * np.arange(34) / 34))
    finally:
        stimulus.stop()


def _switches(switches: _roles.Switches) -> Iterator[str]:
    for switch in get_args(_roles.Switch):
        switches.set_closed(switch, True)
        switches.set_closed(switch, False)
    yield from ()


def _amplifier(amplifier: _roles.Amplifier) -> Iterator[str]:
    if not (amplifier.gain() > 0 and json.dumps(dict(amplifier.settings())) != "{}"):
        yield "it needs a positive gain, and settings that hold it"


def _preamplifier(preamplifier: _roles.Preamplifier) -> Iterator[str]:
    ranges = preamplifier.ranges()
    steps = [each.amperes_per_volt for each in ranges]
    if not steps or steps != sorted(steps):
        yield "its ranges must be listed with the most sensitive first"
    preamplifier.set_range(ranges[-1])
    taken = {amperes: preamplifier.set_offset(amperes) for amperes in (1e-9, -1e-9, 0.0)}
    # One that has no offset current takes every request as zero.
    has_offset = any(accepted != 0 for accepted in taken.values())
    for amperes, accepted in taken.items():
        if has_offset and not math.isclose(accepted, amperes, rel_tol=0.5):
            yield f"an offset of {amperes} A was taken as {accepted}"
    json.dumps(dict(preamplifier.settings()))


def _analyser(analyser: _roles.Analyser) -> Iterator[str]:
    spectrum = analyser.measure_spectrum(10e3, 4)
    frequency = spectrum.frequency
    if not (np.all(np.diff(frequency) > 0) and frequency[-1] >= 10e3):
        yield "its frequencies must rise, up to the span"
    if spectrum.density.shape != frequency.shape or not np.all(spectrum.density >= 0):
        yield "it must give one power density for each frequency"


_CHECKS: dict[str, tuple[Callable[[Any], Iterator[str]], ...]] = {
    "gate": (_output,),
    "load": (_output,),
    "body": (_output,),
    "gate_smu": (_output, _meter),
    "drain_smu": (_output, _meter),
    "digitiser": (_digitiser,),
    "stimulus": (_stimulus,),
    "switches": (_switches,),
    "amplifier": (_amplifier,),
    "preamplifier": (_preamplifier,),
    "analyser": (_analyser,),
}
