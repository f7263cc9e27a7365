"""A Keithley 2400, as far as single readings at fixed levels go."""

import struct
from collections.abc import Callable
from functools import partial
from math import inf

from fetnoise.instruments import Keithley2400Options
from ._keithley import OVERFLOW, Source, SourceChannel, range_for
from ._lines import LineEmulator, LineServer, Refused
from ._scpi import Handler, Parser, ScpiInterpreter, boolean, formatted, keyword, real
from ._wiring import Wiring

_IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,C32 (emulated)"
_VOLT_RANGES = (0.2, 2.0, 20.0, 200.0)
_AMPERE_RANGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_REACH = 1.05
# Of its present range, what an output that is off can sink.
_OFF_SHARE = 0.005
_FUNCTIONS = ("VOLTage[:DC]", "CURRent[:DC]", "RESistance")
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")

_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_CURRENT = "[:SENSe]:CURRent[:DC]"
_SOURCE_RANGE = ":SOURce:VOLTage:RANGe"
_SOURCE_AUTO = f"{_SOURCE_RANGE}:AUTO"
_METER_RANGE = f"{_CURRENT}:RANGe[:UPPer]"
_METER_AUTO = f"{_CURRENT}:RANGe:AUTO"
_CONCURRENT = "[:SENSe]:FUNCtion:CONCurrent"
_AUTO_OFF = ":SOURce:CLEar:AUTO"
_TERMINALS = ":ROUTe:TERMinals"
_REMOTE_SENSE = ":SYSTem:RSENse"
_FORMAT = ":FORMat[:DATA]"
_COUNTS = (":ARM:COUNt", ":TRIGger:COUNt")


def _switch(text: str) -> str:
    return str(int(boolean(text)))


def _choice(*choices: str) -> Parser:
    return lambda text: keyword(text, *choices)


def _real(low: float, high: float) -> Parser:
    return lambda text: formatted(real(text, low, high))


def _integer(low: int, high: int) -> Parser:
    return lambda text: str(round(real(text, low, high)))


def _range(ranges: tuple[float, ...]) -> Parser:
    top = ranges[-1] * _REACH
    return lambda text: formatted(range_for(real(text, -top, top), ranges, _REACH) * _REACH)


# Each setting's parser, and its value after a reset.
_SETTINGS: dict[str, tuple[Parser, str]] = {
    "*ESE": (_integer(0, 255), "0"),
    ":SOURce:VOLTage:MODE": (_choice("FIXed", "LIST", "SWEep"), "FIX"),
    _SOURCE_RANGE: (_range(_VOLT_RANGES), "20"),
    _SOURCE_AUTO: (_switch, "1"),
    ":SOURce:DELay": (_real(0, 999.9999), "0"),
    ":SOURce:DELay:AUTO": (_switch, "1"),
    _AUTO_OFF: (_switch, "0"),
    _METER_RANGE: (_range(_AMPERE_RANGES), "1e-4"),
    _METER_AUTO: (_switch, "1"),
    f"{_CURRENT}:NPLCycles": (_real(0.01, 10), "1"),
    _CONCURRENT: (_switch, "1"),
    "[:SENSe]:RESistance:MODE": (_choice("MANual", "AUTO"), "MAN"),
    "[:SENSe]:AVERage[:STATe]": (_switch, "0"),
    ":SYSTem:AZERo[:STATe]": (_switch, "1"),
    _REMOTE_SENSE: (_switch, "0"),
    _TERMINALS: (_choice("FRONt", "REAR"), "FRON"),
    ":OUTPut:SMODe": (_choice("NORMal", "HIMPedance", "ZERO", "GUARd"), "NORM"),
    _FORMAT: (_choice("ASCii", "SREal", "REAL", "REAL,32"), "ASC"),
    ":ARM:SOURce": (_choice("IMMediate"), "IMM"),
    ":TRIGger:SOURce": (_choice("IMMediate"), "IMM"),
    **dict.fromkeys(_COUNTS, (_integer(1, 2500), "1")),
}


class Keithley2400Emulator(LineEmulator):
    def __init__(self, options: Keithley2400Options, wiring: Wiring) -> None:
        self._wiring, self._clock = wiring, wiring.bench.clock
        # Chosen on the front panel, and kept through a reset.
        self.protocol_488_1 = False
        self._channel = SourceChannel(wiring, options.roles, Source(limit_a=105e-6, limit_v=21.0))
        self._reset("")
        self._scpi = ScpiInterpreter(self._handlers())
        self._server = LineServer(wiring, self._answer)

    def _answer(self, line: str) -> str | None:
        if self.protocol_488_1 and "?" in line and ";" in line:
            self._scpi.errors.append(Refused(-400, "Query error"))
            return None
        return self._scpi.answer(line)

    def _follow_ranges(self) -> None:
        present = float(self._settings[_METER_RANGE])
        clamps = self._wiring.range_clamp
        self._channel.change(
            clamp_a=present if clamps or self._settings[_METER_AUTO] == "0" else inf,
            off_limit_a=_OFF_SHARE * present / _REACH if clamps else inf,
            range_v=float(self._settings[_SOURCE_RANGE]),
        )

    def _handlers(self) -> dict[str, Handler]:
        channel = self._channel
        handlers: dict[str, Handler] = {
            "*IDN?": lambda _: _IDENTITY,
            "*RST": self._reset,
            ":SYSTem:MEP[:STATe]?": lambda _: str(int(not self.protocol_488_1)),
            ":ABORt": lambda _: None,
            ":OUTPut[:STATe]": lambda text: channel.change(on=boolean(text)),
            ":OUTPut[:STATe]?": lambda _: str(int(channel.source.on)),
            ":SOURce:FUNCtion[:MODE]": self._set_function,
            ":SOURce:FUNCtion[:MODE]?": lambda _: ("CURR", "VOLT")[channel.source.sources_volts],
            "[:SENSe]:FUNCtion[:ON]": self._add_functions,
            "[:SENSe]:FUNCtion[:ON]:ALL": lambda _: self._measured.update(("VOLT", "CURR", "RES")),
            "[:SENSe]:FUNCtion:OFF:ALL": lambda _: self._measured.clear(),
            f"{_CURRENT}:PROTection:TRIPped?": lambda _: str(int(self._tripped)),
            ":FORMat:ELEMents": self._set_elements,
            ":READ?": self._read,
            ":MEASure:CURRent[:DC]?": partial(self._measure, "CURR"),
            ":MEASure:VOLTage[:DC]?": partial(self._measure, "VOLT"),
        }
        sourced: dict[str, tuple[str, Callable[[str], float]]] = {
            f":SOURce:VOLTage{_LEVEL}": ("volts", self._parse_level),
            f":SOURce:CURRent{_LEVEL}": ("amperes", lambda text: real(text, -1.05, 1.05)),
            f"{_CURRENT}:PROTection[:LEVel]": ("limit_a", self._parse_compliance),
            "[:SENSe]:VOLTage[:DC]:PROTection[:LEVel]": ("limit_v", lambda t: real(t, 2e-4, 210)),
        }
        for header, (field, parse) in sourced.items():
            handlers[header] = partial(self._set_source, field, parse)
            handlers[f"{header}?"] = partial(self._get_source, field)
        for header in _SETTINGS:
            handlers[header] = partial(self._set, header)
            handlers[f"{header}?"] = partial(self._get, header)
        return handlers

    def _reset(self, _: str) -> None:
        self._channel.reset()
        self._settings = {header: parse(value) for header, (parse, value) in _SETTINGS.items()}
        self._measured = {"CURR"}
        self._elements = {"VOLT", "CURR", "RES", "TIME", "STAT"}
        self._tripped = False
        self._follow_ranges()

    def _get(self, header: str, _: str) -> str:
        return self._settings[header]

    def _set(self, header: str, text: str) -> None:
        value, source = _SETTINGS[header][0](text), self._channel.source
        if header in (_METER_RANGE, _METER_AUTO) and not source.sources_volts:
            raise Refused(823, "Invalid with source read-back on")
        if header == _METER_RANGE:
            if float(value) > 1.01 * _REACH * range_for(source.limit_a, _AMPERE_RANGES, _REACH):
                raise Refused(824, "Cannot exceed compliance range")
            self._settings[_METER_AUTO] = "0"
        if header == _SOURCE_RANGE:
            if abs(source.volts) > float(value):
                raise Refused(-221, "Settings conflict")
            self._settings[_SOURCE_AUTO] = "0"
        if header in (_TERMINALS, _REMOTE_SENSE) and value != self._settings[header]:
            self._channel.change(on=False)
        self._settings[header] = value
        self._follow_ranges()

    def _get_source(self, field: str, _: str) -> str:
        return formatted(getattr(self._channel.source, field))

    def _set_source(self, field: str, parse: Callable[[str], float], text: str) -> None:
        change = {field: parse(text)}
        wanted = vars(self._channel.source) | change
        if abs(wanted["volts"]) > 21 and wanted["limit_a"] > 0.105:
            raise Refused(826, "Attempt to exceed power limit")
        self._channel.change(**change)
        if self._settings[_SOURCE_AUTO] == "1":
            self._settings[_SOURCE_RANGE] = _range(_VOLT_RANGES)(str(wanted["volts"]))
        self._follow_ranges()

    def _parse_level(self, text: str) -> float:
        top = 210.0 if self._settings[_SOURCE_AUTO] == "1" else float(self._settings[_SOURCE_RANGE])
        return real(text, -top, top)

    def _parse_compliance(self, text: str) -> float:
        amperes = abs(real(text, -1.05, 1.05))
        fixed = self._settings[_METER_AUTO] == "0"
        lowest_range = float(self._settings[_METER_RANGE]) / _REACH if fixed else _AMPERE_RANGES[0]
        if amperes < lowest_range / 1000:
            raise Refused(822, "Too small for sense range")
        return amperes

    def _set_function(self, text: str) -> None:
        volts = keyword(text, "VOLTage", "CURRent") == "VOLT"
        if volts != self._channel.source.sources_volts:
            self._channel.change(sources_volts=volts, on=False)

    def _add_functions(self, text: str) -> None:
        names = [name.strip() for name in text.split(",")]
        if not all(len(name) > 1 and name[0] == name[-1] and name[0] in "'\"" for name in names):
            raise Refused(-104, "Data type error")
        functions = {keyword(name[1:-1], *_FUNCTIONS) for name in names}
        concurrent = self._settings[_CONCURRENT] == "1"
        self._measured = functions | self._measured if concurrent else functions

    def _set_elements(self, text: str) -> None:
        self._elements = {keyword(name, *_ELEMENTS) for name in text.split(",")}

    def _measure(self, function: str, _: str) -> str:
        self._measured.add(function)
        self._channel.change(on=True)
        return self._read("")

    def _read(self, _: str) -> str:
        auto_off = self._settings[_AUTO_OFF] == "1"
        if not (self._channel.source.on or auto_off):
            raise Refused(803, "Not permitted with OUTPUT off")
        count = int(self._settings[_COUNTS[0]]) * int(self._settings[_COUNTS[1]])
        if count > 2500:
            raise Refused(-221, "Settings conflict")
        self._channel.change(on=True)
        reply = ",".join(self._one_reading() for _ in range(count))
        self._channel.change(on=not auto_off)
        if self._settings[_FORMAT] == "ASC":
            return reply
        packed = b"".join(struct.pack(">f", float(field)) for field in reply.split(","))
        return "#0" + packed.decode("latin-1")

    def _one_reading(self) -> str:
        source = self._channel.source
        clamp = source.limit_a
        if self._settings[_METER_AUTO] == "0":
            clamp = min(clamp, float(self._settings[_METER_RANGE]))
        reading = self._channel.measure(clamp)
        self._tripped = reading.in_compliance
        if self._settings[_METER_AUTO] == "1":
            # Autorange moves only when a reading is taken.
            fitting = range_for(min(abs(reading.amperes), clamp), _AMPERE_RANGES, _REACH)
            self._settings[_METER_RANGE] = formatted(fitting * _REACH)
            self._follow_ranges()
        bits = {
            2: self._settings[_TERMINALS] == "FRON",
            3: reading.in_compliance and clamp == source.limit_a,
            11: "VOLT" in self._measured,
            12: "CURR" in self._measured,
            14: source.sources_volts,
            15: not source.sources_volts,
            16: reading.in_compliance and clamp < source.limit_a,
        }
        # What is not measured reads as its setting if it is sourced, and otherwise as no value.
        unmeasured = (
            (source.volts, OVERFLOW) if source.sources_volts else (OVERFLOW, source.amperes)
        )
        fields = {
            "VOLT": reading.volts if "VOLT" in self._measured else unmeasured[0],
            "CURR": reading.amperes if "CURR" in self._measured else unmeasured[1],
            "RES": reading.volts / reading.amperes
            if "RES" in self._measured and reading.amperes
            else OVERFLOW,
            "TIME": self._clock.now(),
            "STAT": sum(1 << bit for bit, is_set in bits.items() if is_set),
        }
        return ",".join(formatted(v) for name, v in fields.items() if name in self._elements)
