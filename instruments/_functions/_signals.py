"""The roles other than DC outputs, from functions that are named as the roles' methods."""

import json
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple, replace
from typing import Any, ClassVar

import numpy as np

from .._roles import (
    BenchError,
    DigitiserInput,
    Hookup,
    PreamplifierRange,
    ReadySpectrum,
    SampleBlock,
    Sampling,
    Switch,
)
from ._calls import Calls, Signatures, blaming, is_finite, is_truth, real_array


class FunctionRole:
    required: ClassVar[Signatures]
    optional: ClassVar[Signatures] = {}

    def __init__(self, role: str, given: Any) -> None:
        self._calls = Calls(role, given, self.required, self.optional)

    def _settings(self) -> Mapping[str, object]:
        def is_json(value: Any) -> bool:
            return isinstance(value, dict) and bool(json.dumps(value, allow_nan=False))

        if not self._calls.has("settings"):
            return {}
        return self._calls.ask("settings", "a dict of plain numbers and text", is_json)


class FunctionDigitiser(FunctionRole):
    required: ClassVar[Signatures] = {"configure": ("channels", "rate"), "acquire": ("samples",)}
    _channels = 0

    def configure(self, channels: Sequence[DigitiserInput], rate: float) -> Sampling:
        def is_valid(value: Any) -> bool:
            return (
                isinstance(value, Sampling)
                and len(value.delays) == len(value.full_scale) == len(channels)
                and all(map(is_finite, value.delays))
                and all(map(_is_positive, (value.rate, *value.full_scale)))
            )

        self._channels = len(channels)
        wanted = "a Sampling with a rate, and a delay and a full scale for each channel"
        return self._calls.ask("configure", wanted, is_valid, list(channels), rate)

    def acquire(self, samples: int) -> Generator[SampleBlock, None, None]:
        wanted, count = f"{samples} finite samples in all, shaped ({self._channels}, n)", 0
        with closing(self._blocks(samples)) as blocks:
            for given in blocks:
                block = real_array(given)
                if block is None or block.shape[:-1] != (self._channels,):
                    raise self._calls.wrong("acquire", given, wanted)
                if not np.isfinite(block).all():
                    raise self._calls.wrong("acquire", float(block[~np.isfinite(block)][0]), wanted)
                if (count := count + block.shape[1]) > samples:
                    break
                yield block
        if count != samples:
            raise self._calls.wrong("acquire", f"{count} samples", wanted)

    def _blocks(self, samples: int) -> Generator[Any, None, None]:
        given = self._calls("acquire", samples)
        with blaming("digitiser.acquire"):
            yield from given if isinstance(given, Iterator) else [given]


class FunctionStimulus(FunctionRole):
    required: ClassVar[Signatures] = {"play": ("cycle",), "stop": ()}

    def play(self, cycle: SampleBlock) -> None:
        if not np.isfinite(cycle).all():
            raise BenchError("a stimulus must be finite volts")
        self._calls("play", cycle)

    def stop(self) -> None:
        self._calls("stop")


class FunctionSwitches(FunctionRole):
    required: ClassVar[Signatures] = {"set_closed": ("switch", "closed")}

    def set_closed(self, switch: Switch, closed: bool) -> None:
        self._calls("set_closed", switch, closed)


class FunctionFixture(FunctionRole):
    required: ClassVar[Signatures] = {"connect": ("hookup",)}

    def connect(self, hookup: Hookup) -> None:
        self._calls("connect", hookup)


class FunctionAmplifier(FunctionRole):
    required: ClassVar[Signatures] = {"gain": ()}
    optional: ClassVar[Signatures] = {"settings": (), "limit_v": (), "reset_overload": ()}

    def gain(self) -> float:
        return float(self._calls.ask("gain", "a positive number", _is_positive))

    def limit_v(self) -> float:
        if not self._calls.has("limit_v"):
            return math.inf
        return float(self._calls.ask("limit_v", "a positive number of volts", _is_positive))

    def reset_overload(self) -> None:
        if self._calls.has("reset_overload"):
            self._calls("reset_overload")

    def settings(self) -> Mapping[str, object]:
        return {"gain": self.gain(), **self._settings()}


class FunctionPreamplifier(FunctionRole):
    required: ClassVar[Signatures] = {"ranges": (), "set_range": ("chosen",)}
    optional: ClassVar[Signatures] = {"set_offset": ("amperes",), "settings": ()}

    def ranges(self) -> Sequence[PreamplifierRange]:
        def is_valid(value: Any) -> bool:
            return len(value) > 0 and all(
                isinstance(each, PreamplifierRange) and all(map(_is_positive, astuple(each)))
                for each in value
            )

        ranges = self._calls.ask("ranges", "a list of PreamplifierRange, all positive", is_valid)
        return sorted(ranges, key=lambda each: each.amperes_per_volt)

    def set_range(self, chosen: PreamplifierRange) -> None:
        self._calls("set_range", chosen)

    def set_offset(self, amperes: float) -> float:
        if not self._calls.has("set_offset"):
            return 0.0
        return float(self._calls.ask("set_offset", "the amperes accepted", is_finite, amperes))

    def settings(self) -> Mapping[str, object]:
        return self._settings()


class FunctionAnalyser(FunctionRole):
    required: ClassVar[Signatures] = {"measure_spectrum": ("span_hz", "averages")}

    def measure_spectrum(self, span_hz: float, averages: int) -> ReadySpectrum:
        wanted = "a ReadySpectrum with evenly rising frequencies from 0 Hz, and V²/Hz for each"
        ready = self._calls.ask("measure_spectrum", wanted, _is_spectrum, span_hz, averages)
        frequency, density = np.array([ready.frequency, ready.density], float)
        return replace(ready, frequency=frequency, density=density)


def _is_positive(value: Any) -> bool:
    return is_finite(value) and value > 0


def _is_spectrum(value: Any) -> bool:
    if not (isinstance(value, ReadySpectrum) and is_truth(value.overloaded)):
        return False
    rows = real_array([value.frequency, value.density])
    if rows is None or rows.ndim != 2 or rows.shape[1] < 2 or not _is_positive(value.averages):
        return False
    frequency, density = rows
    step = frequency[-1] / (len(frequency) - 1)
    is_even = np.all(abs(frequency - step * np.arange(len(frequency))) < 0.01 * step)
    return bool(is_even and (value.overloaded or np.all(np.isfinite(density) & (density >= 0))))


SIGNAL_ROLES: dict[str, type[FunctionRole]] = {
    "digitiser": FunctionDigitiser,
    "stimulus": FunctionStimulus,
    "switches": FunctionSwitches,
    "fixture": FunctionFixture,
    "amplifier": FunctionAmplifier,
    "preamplifier": FunctionPreamplifier,
    "analyser": FunctionAnalyser,
}
