"""A Keithley 2450, as far as single readings at fixed levels go."""

from math import copysign, inf

from fetnoise.instruments import Keithley2450Options, Reading
from ._lines import LineEmulator, LineServer, Refused
from ._scpi import Handler, ScpiInterpreter, formatted, keyword
from ._scpi_smu import ScpiSmu, Settings, choice, quoted, switch, within
from ._wiring import Wiring

_IDENTITY = "KEITHLEY INSTRUMENTS,MODEL 2450,00000000,1.7.12b (emulated)"
_CURRENT = ":SENSe:CURRent[:DC]"
_FUNCTION = ":SENSe:FUNCtion[:ON]"
_OFF_STATE = ":OUTPut:VOLTage:SMODe"
_PROTECTION = ":SOURce:VOLTage:PROTection"
_READ_BACK = ":SOURce:VOLTage:READ:BACK"
_REMOTE_SENSE = f"{_CURRENT}:RSENse"
_TERMINALS = ":ROUTe:TERMinals"
# Of its present range, what an output that is off can sink.
_OFF_SHARES = {"NORM": 0.1, "ZERO": 1.0, "HIMP": 0.0, "GUAR": 0.0}

_SETTINGS: Settings = {
    _FUNCTION: (lambda text: keyword(quoted(text), "CURRent[:DC]", "VOLTage[:DC]"), '"CURR"'),
    _OFF_STATE: choice("NORMal", "HIMPedance", "ZERO", "GUARd"),
    _PROTECTION: choice("NONE", "PROT2", "PROT5", "PROT10", "PROT20", "PROT40"),
    _READ_BACK: switch("1"),
    _REMOTE_SENSE: switch("0"),
    _TERMINALS: choice("FRONt", "REAR"),
    f"{_CURRENT}:UNIT": choice("AMP"),
    f"{_CURRENT}:NPLCycles": within(0.01, 10, "1"),
    f"{_CURRENT}:AVERage[:STATe]": switch("0"),
    f"{_CURRENT}:RELative:STATe": switch("0"),
    f"{_CURRENT}:AZERo[:STATe]": switch("1"),
    ":SENSe:VOLTage[:DC]:NPLCycles": within(0.01, 10, "1"),
    ":SENSe:VOLTage[:DC]:RANGe:AUTO": switch("1"),
    ":SENSe:COUNt": within(1, 300000, "1"),
    ":SOURce:VOLTage:DELay:AUTO": switch("1"),
    ":FORMat[:DATA]": choice("ASCii"),
    "*ESE": within(0, 255, "0"),
}


class _Smu2450(ScpiSmu):
    _RANGE_ENDS_AUTO = True

    def reset(self) -> None:
        # The level that was asked for, which the protection may keep from the output.
        self._wanted_v = 0.0
        super().reset()

    def handlers(self) -> dict[str, Handler]:
        return {
            **super().handlers(),
            **self._compliance_handlers(":SOURce:VOLTage:ILIMit"),
            f"{_PROTECTION}:TRIPped?": lambda _: str(int(self._is_held_down())),
            ":READ?": self._read,
        }

    def _off_limit_a(self) -> float:
        return _OFF_SHARES[self._settings[_OFF_STATE]] * self._range_a

    def _set(self, header: str, text: str) -> None:
        before = self._settings[header]
        super()._set(header, text)
        if header in (_TERMINALS, _REMOTE_SENSE) and self._settings[header] != before:
            self._channel.change(on=False)
        self._drive(self._wanted_v)

    def _level(self) -> float:
        return self._wanted_v

    def _drive(self, volts: float) -> None:
        protection = self._settings[_PROTECTION]
        most = inf if protection == "NONE" else float(protection.removeprefix("PROT"))
        super()._drive(copysign(min(abs(volts), most), volts))
        self._wanted_v = volts

    def _is_held_down(self) -> bool:
        return self._channel.source.volts != self._wanted_v

    def _read(self, text: str) -> str:
        buffer, *elements = text.split(",") if text else ['"defbuffer1"']
        keyword(quoted(buffer), "DEFBUFFER1", "DEFBUFFER2")
        names = [keyword(name, "READing", "SOURce") for name in elements] or ["READ"]
        source = self._channel.source
        reading = self._take_reading() if source.on else Reading(0.0, 0.0)
        sourced = reading if self._is_on(_READ_BACK) else Reading(self._wanted_v, source.amperes)
        fields = {
            "READ": reading.amperes if self._settings[_FUNCTION] == "CURR" else reading.volts,
            "SOUR": sourced.volts if source.sources_volts else sourced.amperes,
        }
        return ",".join(formatted(fields[name]) for name in names)


class Keithley2450Emulator(LineEmulator):
    def __init__(self, options: Keithley2450Options, wiring: Wiring) -> None:
        # Chosen on the front panel, and kept through a reset.
        self.language = "SCPI"
        smu = _Smu2450(wiring, options.roles, "[1]", _SETTINGS)
        handlers: dict[str, Handler] = {
            **smu.handlers(),
            "*IDN?": lambda _: _IDENTITY,
            "*LANG?": lambda _: self.language,
            "*RST": lambda _: smu.reset(),
            # PyMeasure writes it with a colon.
            ":*CLS": lambda _: self._scpi.errors.clear(),
            ":ABORt": lambda _: None,
            ":STATus:PRESet": lambda _: None,
            ":SYSTem:ERRor[:NEXT]?": self._next_error,
        }
        self._scpi: ScpiInterpreter = ScpiInterpreter(handlers)
        self._server = LineServer(wiring, self._answer)

    def _answer(self, line: str) -> str | None:
        # Only the common commands are the same in every language.
        if self.language != "SCPI" and (";" in line or not line.startswith("*")):
            self._scpi.errors.append(Refused(-285, "Syntax error"))
            return None
        return self._scpi.answer(line)

    def _next_error(self, _: str) -> str:
        if not self._scpi.errors:
            return '0,"No error;0;0 0"'
        error = self._scpi.errors.pop(0)
        return f'{error.code},"{error.text};1;2020/01/01 00:00:00.000"'
