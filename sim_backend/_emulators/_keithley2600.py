"""A Keithley 2602B, as far as single readings at fixed levels go."""

import re
from collections.abc import Callable, Collection
from functools import partial
from math import inf

from fetnoise.instruments import Keithley2600Options
from ._keithley import OVERFLOW, Source, SourceChannel, range_for
from ._lines import LineEmulator, LineServer, Refused
from ._tsp import Attribute, TspInterpreter, Value
from ._wiring import Wiring

_IDENTITY = "Keithley Instruments Inc., Model 2602B, 0000000, 3.2.2 (emulated)"
_VOLT_RANGES = (0.1, 1.0, 6.0, 40.0)
_AMPERE_RANGES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 3.0)
_SOURCE_REACH, _METER_REACH = 1.01, 1.02
# What an output that is off can sink as a source of 0 V, and what leaks through one of 0 A.
_OFF_LIMIT_A, _OFF_LEAK_A = 1e-3, 1e-12

_CONSTANTS = {
    "OUTPUT_DCAMPS": 0.0,
    "OUTPUT_DCVOLTS": 1.0,
    "OUTPUT_OFF": 0.0,
    "OUTPUT_ON": 1.0,
    "OUTPUT_NORMAL": 0.0,
    "OUTPUT_ZERO": 1.0,
    "OUTPUT_HIGH_Z": 2.0,
    "SENSE_LOCAL": 0.0,
    "SENSE_REMOTE": 1.0,
    "AUTORANGE_OFF": 0.0,
    "AUTORANGE_ON": 1.0,
    "AUTOZERO_AUTO": 2.0,
}
# Each setting's lowest and highest value, and its value after a reset.
_SETTINGS = {
    "sense": (0, 1, 0.0),
    "source.func": (0, 1, 1.0),
    "source.output": (0, 1, 0.0),
    "source.offmode": (0, 2, 0.0),
    "source.offfunc": (0, 1, 1.0),
    "source.levelv": (-40.4, 40.4, 0.0),
    "source.leveli": (-3.03, 3.03, 0.0),
    "source.limiti": (1e-8, 3, 1.0),
    "source.limitv": (0.01, 40, 40.0),
    "source.rangev": (0, 40.4, 0.1),
    "source.autorangev": (0, 1, 1.0),
    "measure.rangei": (0, 3.06, 0.1),
    "measure.autorangei": (0, 1, 1.0),
    "measure.nplc": (0.001, 25, 1.0),
    "measure.autozero": (0, 2, 2.0),
    "measure.count": (1, 1e6, 1.0),
    "measure.filter.enable": (0, 1, 0.0),
    "measure.rel.i.enable": (0, 1, 0.0),
    "measure.rel.i.level": (-3.06, 3.06, 0.0),
    "measure.rel.v.enable": (0, 1, 0.0),
}
_DEFAULTS = {name: default for name, (_, _, default) in _SETTINGS.items()}


def _within(value: float, low: float, high: float) -> float:
    if value > high:
        raise Refused(1101, "Parameter too big")
    if value < low:
        raise Refused(1102, "Parameter too small")
    return value


class _Smu:
    def __init__(self, wiring: Wiring, roles: Collection[str]) -> None:
        self._wiring = wiring
        self._channel = SourceChannel(wiring, roles, Source(limit_a=1.0, limit_v=40.0))
        self.reset()

    def reset(self) -> None:
        self._channel.reset()
        self._settings, self._limited = dict(_DEFAULTS), False

    def attributes(self) -> dict[str, Attribute]:
        return {
            **{name: Attribute(partial(_CONSTANTS.get, name)) for name in _CONSTANTS},
            **{n: Attribute(partial(self._get, n), partial(self._set, n)) for n in _SETTINGS},
            "source.compliance": Attribute(lambda: self._limited),
        }

    def functions(self) -> dict[str, Callable[[], list[Value] | None]]:
        return {
            "reset": self.reset,
            "measure.iv": self._measure,
            "measure.i": lambda: self._measure()[:1],
            "measure.v": lambda: self._measure()[1:],
        }

    def _get(self, name: str) -> float:
        return self._settings[name]

    def _set(self, name: str, value: float) -> None:
        wanted = self._settings | {name: _within(value, *_SETTINGS[name][:2])}
        if name == "source.rangev":
            wanted["source.autorangev"] = 0.0
        if name == "measure.rangei":
            wanted["measure.autorangei"] = 0.0
            wanted[name] = range_for(value, _AMPERE_RANGES, _METER_REACH)
        volts = wanted["source.levelv"]
        needed = volts if wanted["source.autorangev"] else wanted["source.rangev"]
        wanted["source.rangev"] = range_for(needed, _VOLT_RANGES, _SOURCE_REACH)
        if abs(volts) > wanted["source.rangev"] * _SOURCE_REACH:
            raise Refused(5005, "Value too big for range")
        if abs(volts) > 6.06 and wanted["source.limiti"] > 1.01:
            raise Refused(5007, "Operation would exceed safe operating area of the instrument")
        self._channel.change(
            on=bool(wanted["source.output"]),
            sources_volts=bool(wanted["source.func"]),
            volts=volts,
            amperes=wanted["source.leveli"],
            limit_a=wanted["source.limiti"],
            limit_v=wanted["source.limitv"],
            clamp_a=wanted["measure.rangei"] * _METER_REACH if self._wiring.range_clamp else inf,
            off_limit_a=_OFF_LIMIT_A if wanted["source.offfunc"] else _OFF_LEAK_A,
            range_v=wanted["source.rangev"],
        )
        self._settings = wanted

    def _measure(self) -> list[Value]:
        """Unlike a 2400, it measures with the output off, and a fixed range overflows."""
        settings = self._settings
        reading = self._channel.measure(settings["source.limiti"])
        self._limited = reading.in_compliance
        if settings["measure.autorangei"]:
            # The range moves only when a reading is taken.
            settings["measure.rangei"] = range_for(reading.amperes, _AMPERE_RANGES, _METER_REACH)
            self._set("measure.autorangei", 1.0)
        fits = abs(reading.amperes) <= settings["measure.rangei"] * _METER_REACH
        if not (fits or settings["measure.autorangei"]):
            return [OVERFLOW, float(reading.volts)]
        offset = settings["measure.rel.i.enable"] * settings["measure.rel.i.level"]
        return [float(reading.amperes - offset), float(reading.volts)]


class Keithley2600Emulator(LineEmulator):
    def __init__(self, options: Keithley2600Options, wiring: Wiring) -> None:
        self._smus = {"smua": _Smu(wiring, options.smua), "smub": _Smu(wiring, options.smub)}
        self._node = {"prompts": 0.0, "showerrors": 0.0}
        self._event_mask = 0
        attributes = {
            "localnode.model": Attribute(lambda: "2602B"),
            "format.asciiprecision": Attribute(
                lambda: float(self._lua.precision), self._set_precision
            ),
        }
        for name in self._node:
            attributes[f"localnode.{name}"] = Attribute(
                partial(self._node.get, name), partial(self._node.__setitem__, name)
            )
        functions: dict[str, Callable[[], list[Value] | None]] = {}
        for prefix, smu in self._smus.items():
            attributes |= {f"{prefix}.{name}": each for name, each in smu.attributes().items()}
            functions |= {f"{prefix}.{name}": each for name, each in smu.functions().items()}
        self._lua: TspInterpreter = TspInterpreter(attributes, functions)
        self._server = LineServer(wiring, self._answer)

    def _set_precision(self, digits: float) -> None:
        self._lua.precision = int(_within(digits, 1, 16))

    def _answer(self, line: str) -> str | None:
        errors = self._lua.errors
        lines = self._common(line.strip().upper()) if line.startswith("*") else self._lua.run(line)
        if self._node["showerrors"]:
            lines += [f"{error.code}, {error.text}" for error in errors]
            errors.clear()
        if self._node["prompts"]:
            lines.append("TSP?" if errors else "TSP>")
        return "\n".join(lines) or None

    def _common(self, command: str) -> list[str]:
        """IEEE 488.2's commands, each of which needs a line of its own."""
        replies = {"*IDN?": _IDENTITY, "*ESE?": str(self._event_mask), "*OPC?": "1"}
        if command in replies:
            return [replies[command]]
        if command == "*CLS":
            self._lua.errors.clear()
        elif command == "*RST":
            for smu in self._smus.values():
                smu.reset()
        elif (mask := re.fullmatch(r"\*ESE (\d{1,3})", command, re.ASCII)) and int(mask[1]) < 256:
            self._event_mask = int(mask[1])
        else:
            self._lua.errors.append(Refused(-113, "Undefined header"))
        return []
