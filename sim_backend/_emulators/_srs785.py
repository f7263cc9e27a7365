"""An SR785, as far as averaged 800-line spectra of channel 1 from 0 Hz go."""

import math
import re
from collections.abc import Callable
from typing import cast

import numpy as np

from fetnoise.instruments import SampleBlock, SR785Options
from .._analyser import AC_CORNER_HZ, SpectrumAnalyser
from ._lines import NUMBER, LineEmulator, LineServer, Refused
from ._wiring import Wiring

_IDENTITY = "Stanford_Research_Systems,SR785,s/n00000,ver116 (emulated)"
_COMMAND = re.compile(rf"\s*(\*?\w{{3}}\w?)\s*(\??)\s*({NUMBER}(?:\s*,\s*{NUMBER})*)?\s*", re.ASCII)
_EXECUTION_ERROR, _SYNTAX_ERROR = 1 << 4, 1 << 5
_AVERAGE_DONE, _OVERLOAD, _AUTORANGED = 1 << 1, 1 << 2, 1 << 4
_BASE_HZ, _LINES, _HANN_BANDWIDTH = 102_400.0, 800, 1.5
# How often the automatic offset calibration runs is not known. Here it ends an average early.
_OFFSET_CALIBRATION_S = 60.0

# Each setting's lowest and highest value, and its value at power-on.
_GLOBAL = {
    "*ESE": (0, 255, 0),
    "OUTX": (0, 1, 0),
    "ISRC": (0, 1, 0),
    "I1MD": (0, 1, 0),
    "I1GD": (0, 1, 0),
    "I1CP": (0, 2, 0),
    "I1AF": (0, 1, 1),
    "I1AW": (0, 1, 0),
    "I1AR": (0, 1, 0),
    "A1RG": (0, 1, 0),
    "IAOM": (0, 1, 1),
    "EU1M": (0, 1, 0),
}
_OF_A_DISPLAY = {
    "MGRP": (0, 5, 0),
    "MEAS": (0, 86, 0),
    "FBAS": (0, 1, 1),
    "FLIN": (0, 3, 2),
    "FSPN": (0.19, _BASE_HZ, _BASE_HZ),
    "FSTR": (0, _BASE_HZ, 0),
    "FWIN": (0, 9, 3),
    "FAVG": (0, 1, 0),
    "FAVM": (0, 3, 0),
    "FAVT": (0, 1, 1),
    "FAVN": (2, 32767, 2),
    "FOVL": (0, 300, 25),
    "FREJ": (0, 1, 0),
    "DISP": (0, 1, 1),
    "VIEW": (0, 2, 0),
    "UNDB": (0, 1, 1),
    "UNPK": (0, 3, 1),
    "PSDU": (0, 1, 0),
}
# The one measurement that the simulated analyser makes; any other is refused at the start.
_SIMULATED = {
    "MGRP": 0,
    "MEAS": 0,
    "FBAS": 1,
    "FLIN": 3,
    "FSTR": 0,
    "FWIN": 2,
    "FAVG": 1,
    "FAVM": 2,
    "FAVT": 0,
    "FOVL": 100,
}


class SR785Emulator(LineEmulator):
    def __init__(self, options: SR785Options, wiring: Wiring) -> None:
        self._analyser = cast(SpectrumAnalyser, wiring.bench.analyser)
        self._clock = wiring.bench.clock
        self._powered_at, self._range_v = self._clock.now(), 1.0
        self._global: dict[str, float] = {name: row[2] for name, row in _GLOBAL.items()}
        self._displays = [{name: row[2] for name, row in _OF_A_DISPLAY.items()} for _ in "AB"]
        self._status = {"*ESR": 0, "DSPS": 0, "INPS": 0}
        self._density: SampleBlock = np.zeros(_LINES + 1)
        self._averages = 0
        self._server = LineServer(wiring, self._answer)

    def _answer(self, line: str) -> str | None:
        replies = []
        for command in filter(str.strip, line.upper().split(";")):
            try:
                if not (match := _COMMAND.fullmatch(command)):
                    raise Refused(_SYNTAX_ERROR)
                arguments = [float(text) for text in re.findall(NUMBER, match[3] or "")]
                if match[2]:
                    replies.append(self._query(match[1], arguments))
                else:
                    self._command(match[1], arguments)
            except Refused as error:
                self._status["*ESR"] |= error.code
        # After OUTX 1 the replies go to the serial port, and this is not it.
        return ";".join(replies) if replies and not self._global["OUTX"] else None

    def _command(self, name: str, arguments: list[float]) -> None:
        match name, arguments:
            case "*CLS", []:
                self._status = dict.fromkeys(self._status, 0)
            case "STRT", []:
                self._start()
            case "PAUS", []:
                pass
            case _, [value] if name in _GLOBAL:
                self._global[name] = _within(value, *_GLOBAL[name][:2])
                if name == "A1RG" and value:
                    self._range_v = 0.0
                self._autorange()
            case _, [display, value] if name in _OF_A_DISPLAY:
                value = _within(value, *_OF_A_DISPLAY[name][:2])
                if name == "FSPN":
                    value = _BASE_HZ / 2 ** round(math.log2(_BASE_HZ / value))
                both = _within(display, 0, 2) == 2
                for settings in self._displays if both else [self._displays[int(display)]]:
                    settings[name] = value
            case _:
                raise Refused(_SYNTAX_ERROR)

    def _query(self, name: str, arguments: list[float]) -> str:
        of_display_a: dict[str, Callable[[], object]] = {
            "NAVG": lambda: self._averages,
            "DSPN": lambda: _LINES + 1,
            "UNIT": self._unit,
            "DSPY": lambda: ",".join(f"{value:.6e}" for value in self._shown()),
        }
        match name, arguments:
            case "*IDN", []:
                return _IDENTITY
            case "I1RG", []:
                self._autorange()
                return f"{round(20 * math.log10(self._range_v))},0"
            case _, [] if name in self._status:
                word, self._status[name] = self._status[name], 0
                return str(word)
            case _, [bit] if name in self._status:
                mask = self._status[name] & 1 << int(_within(bit, 0, 15))
                self._status[name] ^= mask
                return str(int(bool(mask)))
            case _, [] if name in _GLOBAL:
                return f"{self._global[name]:g}"
            case _, [display] if name in _OF_A_DISPLAY:
                return f"{self._displays[int(_within(display, 0, 1))][name]:g}"
            case _, [0] if name in of_display_a:
                return str(of_display_a[name]())
            case "DBIN", [0, index]:
                return f"{_within(index, 0, _LINES) * self._displays[0]['FSPN'] / _LINES:g}"
        raise Refused(_SYNTAX_ERROR)

    def _start(self) -> None:
        settings = self._displays[0]
        if any(settings[name] != value for name, value in _SIMULATED.items()):
            raise Refused(_EXECUTION_ERROR)
        self._autorange()
        span, count, ac = settings["FSPN"], int(settings["FAVN"]), bool(self._global["I1CP"])
        if self._global["IAOM"]:
            due_s = (self._powered_at - self._clock.now()) % _OFFSET_CALIBRATION_S
            count = min(count, max(1, int(due_s * span / _LINES)))
        spectrum = self._analyser.average(span, count, self._range_v, ac)
        self._density, self._averages = spectrum.density, count
        if ac:
            self._density[1:] /= 1 + (AC_CORNER_HZ / spectrum.frequency[1:]) ** 2
        self._status["DSPS"] |= _AVERAGE_DONE if count == settings["FAVN"] else 0
        self._status["INPS"] |= _OVERLOAD if spectrum.overloaded else 0

    def _autorange(self) -> None:
        """Upwards only, or in tracking mode also down from a range that is twice too large."""
        if not self._global["A1RG"]:
            return
        fitting = self._analyser.fitting_range(ac=bool(self._global["I1CP"]))
        if fitting > self._range_v or (self._global["I1AR"] and 2 * fitting < self._range_v):
            self._range_v = fitting
            self._status["INPS"] |= _AUTORANGED

    def _unit(self) -> str:
        settings = self._displays[0]
        unit = "dB" * int(settings["UNDB"]) + "V" + ("", "pk", "rms", "pp")[int(settings["UNPK"])]
        if settings["VIEW"] == 2:
            return unit + "\xfd" + "/Hz" * int(settings["PSDU"])
        return unit + "/\xfbHz" * int(settings["PSDU"])

    def _shown(self) -> SampleBlock:
        """The data come in the view and units of the display."""
        settings = self._displays[0]
        power = self._density * (2, 2, 1, 8)[int(settings["UNPK"])]
        if not settings["PSDU"]:
            power = power * _HANN_BANDWIDTH * settings["FSPN"] / _LINES
        if settings["UNDB"]:
            return 10 * np.log10(np.maximum(power, 1e-30))
        return power if settings["VIEW"] == 2 else np.sqrt(power)


def _within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise Refused(_EXECUTION_ERROR)
    return value
