"""Stanford Research's SR785 signal analyser, as a source of ready spectra on channel 1."""

import math
import re
import time
from collections.abc import Mapping
from typing import Literal

import numpy as np

from .._bench import WallClock
from .._roles import BenchError, ReadySpectrum, SampleBlock, TransientError
from .._visa import VisaLink, VisaOptions, number

_LINES = 800
_SPANS_HZ = tuple(102_400 / 2**halvings for halvings in range(19, -1, -1))
_FEWEST_AVERAGES, _MOST_AVERAGES = 2, 32767
_BYTES_PER_NUMBER = 16
# The root sign is byte 0xFB, and the square 0xFD.
_ANY_UNIT = re.compile(r"[ -~\xfb\xfd]+")
_DENSITY_UNIT = re.compile(r"V ?rms ?/ ?(\xfb|rt) ?Hz", re.IGNORECASE)
# Bits of the standard event word, then of the input status word.
_REFUSED = 1 << 4 | 1 << 5
_OVERLOADED = 1 << 2 | 1 << 3
_CHANGED_RANGE = 1 << 4
# The input has this many ranges, 2 dB apart.
_RANGES = 43
_LOWEST_RANGE_V = 10 ** (-50 / 20)
_AC_CORNER_HZ = 0.16
_RANGING_S = 0.3
# A transient falls by 8.7 dB in this time, which is more than tracking needs to move down.
_COUPLING_S = 1 / (math.tau * _AC_CORNER_HZ)
# A transient that no longer sets the range still leaks into the lowest bins.
_TAIL_S = 4 * _COUPLING_S
_LONGEST_POLL_S = 0.5


class SR785Options(VisaOptions):
    coupling: Literal["ac", "dc"] = "ac"
    shield: Literal["float", "ground"] = "float"

    @property
    def most_averages(self) -> int:
        return _MOST_AVERAGES

    def role_names(self) -> set[str]:
        return {"analyser"}


class SR785:
    """A line holds one query at most, since how it would join several answers is not known."""

    Options = SR785Options

    def __init__(self, options: SR785Options) -> None:
        self._options, self._clock = options, WallClock()
        self._link = VisaLink("SR785", options, "SR785", f"OUTX {int(options.is_serial)}")

    def measure_spectrum(self, span_hz: float, averages: int) -> ReadySpectrum:
        name = self._link.name
        if not (0 < span_hz <= _SPANS_HZ[-1] and 1 <= averages <= _MOST_AVERAGES):
            raise BenchError(
                f"{name} cannot take {averages} averages of a span of {span_hz:g} Hz: "
                f"its limits are {_MOST_AVERAGES} and {_SPANS_HZ[-1]:g} Hz"
            )
        span = next(each for each in _SPANS_HZ if each >= span_hz * (1 - 1e-9))
        averages = max(int(averages), _FEWEST_AVERAGES)
        self._set_up(span, averages)
        self._settle()
        overloaded, range_v = self._average(averages, record_s=_LINES / span)
        self._command("PAUS")
        frequency = self._frequencies(span)
        amplitude = self._link.query(
            "DSPY? 0",
            lambda reply: _amplitudes(reply, frequency.size),
            reply_bytes=frequency.size * _BYTES_PER_NUMBER,
        )
        density = amplitude**2
        if self._options.coupling == "ac":
            density[1:] *= 1 + (_AC_CORNER_HZ / frequency[1:]) ** 2
        return ReadySpectrum(frequency, density, averages, overloaded, range_v)

    def roles(self) -> Mapping[str, object]:
        return {"analyser": self}

    def describe(self) -> Mapping[str, object]:
        chosen = self._options.model_dump(include={"coupling", "shield"})
        return {"identity": self._link.identity, "lines": _LINES, **chosen}

    def close(self) -> None:
        self._link.close()

    def _set_up(self, span: float, averages: int) -> None:
        """All of it, each time: someone may have touched the panel."""
        grounded, ac = self._options.shield == "ground", self._options.coupling == "ac"
        self._command(f"ISRC 0;I1MD 0;I1GD {grounded:d};I1CP {ac:d};I1AF 1;I1AW 0;EU1M 0")
        self._command(f"MGRP 2,0;MEAS 0,0;FBAS 2,1;FLIN 2,3;FSPN 2,{span:.10g};FSTR 2,0;FWIN 2,2")
        # Rejecting overloaded records would hide them, and could keep the average from ending.
        self._command(f"FAVG 2,1;FAVM 2,2;FAVT 2,0;FAVN 2,{averages};FOVL 2,100;FREJ 2,0")
        self._command("DISP 0,1;VIEW 0,1;UNDB 0,0;UNPK 0,2;PSDU 0,1")
        # The automatic offset calibration would interrupt an average, and serves only 0 Hz.
        self._command("IAOM 0;A1RG 0;I1AR 1;A1RG 1")
        unit = self._link.query("UNIT? 0", _unit)
        if not _DENSITY_UNIT.fullmatch(unit):
            raise BenchError(f"{self._link.name} shows {unit!a}, not Vrms/√Hz: reset it by hand")

    def _settle(self) -> None:
        """The range tracks the input down while the coupling forgets a step of the DC."""
        self._clock.sleep(_RANGING_S)
        first = range_v = self._range_v()
        for _ in range(_RANGES):
            if math.isclose(range_v, _LOWEST_RANGE_V, rel_tol=0.1):
                break
            self._clock.sleep(_COUPLING_S)
            before, range_v = range_v, self._range_v()
            if range_v >= before:
                break
        if range_v < first:
            self._clock.sleep(_TAIL_S)
            # Tracking can rest a few ranges too high.
            self._command("A1RG 0;A1RG 1")
            self._clock.sleep(_RANGING_S)

    def _average(self, averages: int, record_s: float) -> tuple[bool, float]:
        """Average on one range from start to end. Returns whether it overloaded, and the range."""
        self._command("A1RG 0")
        held = True
        for _ in range(_RANGES):
            range_v = self._range_v()
            # Status words latch until they are read.
            self._integer("DSPS?")
            self._integer("INPS?")
            self._command("STRT")
            inputs = self._wait(averages, record_s)
            if held and inputs & _OVERLOADED:
                # Rare peaks need more room, so from now on the range may rise.
                self._command("I1AR 0;A1RG 1")
                held = False
            elif not inputs & _CHANGED_RANGE and self._range_v() == range_v:
                return bool(inputs & _OVERLOADED), range_v
        raise BenchError(f"{self._link.name} keeps changing its input range: the signal is rising")

    def _range_v(self) -> float:
        return self._link.query("I1RG?", _peak_volts)

    def _wait(self, averages: int, record_s: float) -> int:
        """Until the average is done or the range changes. Returns the input status word."""
        allowed_s = 2 * (averages + 2) * record_s + self._options.timeout_s
        inputs, count, deadline = 0, 0, time.monotonic() + allowed_s
        while time.monotonic() < deadline:
            done, before, count = self._integer("DSPS? 1"), count, self._integer("NAVG? 0")
            inputs |= self._integer("INPS?")
            if (done and count >= averages) or inputs & _CHANGED_RANGE:
                return inputs
            if count > before:
                # At wide spans it computes more slowly than the records arrive.
                deadline = max(deadline, time.monotonic() + self._options.timeout_s)
            time.sleep(min(record_s * averages / 4, _LONGEST_POLL_S))
        raise TransientError(f"{self._link.name} stopped after {count} of {averages} averages")

    def _frequencies(self, span: float) -> SampleBlock:
        bins = self._integer("DSPN? 0")
        first = self._link.query("DBIN? 0,0", number)
        last = self._link.query(f"DBIN? 0,{_LINES}", number) if bins == _LINES + 1 else math.nan
        if not (first == 0 and math.isclose(last, span, rel_tol=1e-4)):
            raise BenchError(
                f"{self._link.name} shows {bins} bins from {first:g} to {last:g} Hz, not "
                f"{_LINES + 1} from 0 to {span:g} Hz: reset it by hand"
            )
        return np.linspace(0.0, span, bins)

    def _command(self, commands: str) -> None:
        if self._integer(f"*CLS;{commands};*ESR?") & _REFUSED:
            raise BenchError(f"{self._link.name} refused one of {commands!r}")

    def _integer(self, query: str) -> int:
        return int(self._link.query(query, number))


def _unit(reply: str) -> str:
    if not _ANY_UNIT.fullmatch(reply):
        raise ValueError(reply)
    return reply


def _amplitudes(reply: str, count: int) -> SampleBlock:
    values = np.array([number(field) for field in reply.rstrip(",").split(",")])
    if values.size != count or not np.all((values >= 0) & np.isfinite(values)):
        raise ValueError(reply)
    return values


def _peak_volts(reply: str) -> float:
    """The reply is a level and its unit's code: dBV, then V, each as peak, peak to peak and rms."""
    level, unit = map(number, reply.split(","))
    if unit not in range(6) or not abs(level) < 200:
        raise ValueError(reply)
    volts = 10 ** (level / 20) if unit < 3 else level
    return volts * (1.0, 0.5, math.sqrt(2))[int(unit) % 3]
