"""A Keysight B2902, as far as single readings at fixed levels go."""

from collections.abc import Collection

from fetnoise.instruments import KeysightB2900Options
from ._keithley import OVERFLOW
from ._lines import LineEmulator, LineServer, Refused
from ._scpi import Handler, ScpiInterpreter, formatted, keyword, real
from ._scpi_smu import ScpiSmu, choice, quoted, switch, within
from ._wiring import Wiring

_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_ZERO_STATE_LIMIT_A = 1e-4


class _SmuB2900(ScpiSmu):
    _RANGE_ENDS_AUTO = False

    def __init__(self, wiring: Wiring, roles: Collection[str], suffix: str) -> None:
        output, source, self._sense = f":OUTPut{suffix}", f":SOURce{suffix}", f":SENSe{suffix}"
        self._auto_on, self._auto_off = f"{output}:ON:AUTO", f"{output}:OFF:AUTO"
        self._off_state, self._protection = f"{output}:OFF:MODE", f"{output}:PROTection[:STATe]"
        settings = {
            self._auto_on: switch("1"),
            self._auto_off: switch("0"),
            self._off_state: choice("NORMal", "HIZ", "ZERO"),
            self._protection: switch("0"),
            f"{source}:FUNCtion:SHAPe": choice("DC", "PULSe"),
            f"{source}:VOLTage:MODE": choice("FIXed", "LIST", "SWEep"),
            f"{self._sense}:REMote": switch("0"),
            f"{self._sense}:CURRent[:DC]:NPLCycles": within(4e-4, 100, "0.1"),
        }
        super().__init__(wiring, roles, suffix, settings)

    def reset(self) -> None:
        super().reset()
        self._measured = {"VOLT", "CURR"}

    def handlers(self) -> dict[str, Handler]:
        return {
            **super().handlers(),
            **self._compliance_handlers(f"{self._sense}:CURRent[:DC]:PROTection"),
            f"{self._sense}:FUNCtion[:ON]": self._add_functions,
            f"{self._sense}:FUNCtion:OFF:ALL": lambda _: self._measured.clear(),
        }

    def measure(self) -> dict[str, float]:
        """The elements that have a value."""
        if self._is_on(self._auto_on):
            self._channel.change(on=True)
        if not self._channel.source.on:
            return {}
        reading = self._take_reading()
        if self._is_on(self._auto_off) or (self._tripped and self._is_on(self._protection)):
            self._channel.change(on=False)
        values = {"VOLT": reading.volts, "CURR": reading.amperes}
        return {name: values[name] for name in self._measured} | {"SOUR": self._level()}

    def _off_limit_a(self) -> float:
        return _ZERO_STATE_LIMIT_A if self._settings[self._off_state] == "ZERO" else 0.0

    def _add_functions(self, text: str) -> None:
        names = [quoted(name) for name in text.split(",")]
        self._measured |= {keyword(name, "VOLTage[:DC]", "CURRent[:DC]") for name in names}


class KeysightB2900Emulator(LineEmulator):
    def __init__(self, options: KeysightB2900Options, wiring: Wiring) -> None:
        self.model = "B2902A"
        self._smus = {
            "(@1)": _SmuB2900(wiring, options.channel1, "[1]"),
            "(@2)": _SmuB2900(wiring, options.channel2, "2"),
        }
        self._event_mask = 0
        self._reset("")
        handlers: dict[str, Handler] = {
            "*IDN?": lambda _: f"Keysight Technologies,{self.model},MY00000000,3.4 (emulated)",
            "*RST": self._reset,
            "*ESE": self._set_event_mask,
            "*ESE?": lambda _: f"{self._event_mask:+d}",
            ":FORMat[:DATA]": self._set_format,
            ":FORMat:ELEMents:SENSe": self._set_elements,
            ":MEASure?": self._measure,
        }
        for smu in self._smus.values():
            handlers |= smu.handlers()
        self._server = LineServer(wiring, ScpiInterpreter(handlers).answer)

    def _reset(self, _: str) -> None:
        for smu in self._smus.values():
            smu.reset()
        self._set_elements(",".join(_ELEMENTS))

    def _set_event_mask(self, text: str) -> None:
        self._event_mask = round(real(text, 0, 255))

    def _set_format(self, text: str) -> None:
        keyword(text, "ASCii")

    def _set_elements(self, text: str) -> None:
        chosen = {keyword(name, *_ELEMENTS) for name in text.split(",")}
        in_order = (keyword(name, *_ELEMENTS) for name in _ELEMENTS)
        self._elements = [name for name in in_order if name in chosen]

    def _measure(self, text: str) -> str:
        if (smu := self._smus.get(text or "(@1)")) is None:
            raise Refused(-224, "Illegal parameter value")
        values = smu.measure()
        return ",".join(formatted(values.get(name, OVERFLOW)) for name in self._elements)
