"""One channel of a 2450 or a B2900: its settings, its ranges and its readings."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from functools import partial
from math import inf

from fetnoise.instruments import Reading
from ._keithley import Source, SourceChannel, range_for
from ._lines import Refused
from ._scpi import Handler, Parser, boolean, formatted, keyword, real
from ._wiring import Wiring

# By header, each setting's parser and its value after a reset.
Settings = Mapping[str, tuple[Parser, str]]

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_REACH = 1.05
_MOST_VOLTS = 210.0
_MOST_AMPERES = 1.05
_VOLT_RANGES = (0.2, 2.0, 20.0, 200.0)
_AMPERE_RANGES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)


def switch(default: str) -> tuple[Parser, str]:
    return lambda text: str(int(boolean(text))), default


def choice(default: str, *others: str) -> tuple[Parser, str]:
    return lambda text: keyword(text, default, *others), default


def within(low: float, high: float, default: str) -> tuple[Parser, str]:
    return lambda text: f"{real(text, low, high):g}", default


def quoted(text: str) -> str:
    text = text.strip()
    if len(text) < 2 or text[0] != text[-1] or text[0] not in "'\"":
        raise Refused(-104, "Data type error")
    return text[1:-1]


class ScpiSmu(ABC):
    """`suffix` is the channel's number in its headers, such as "[1]" or "2"."""

    # Whether naming a range also ends autorange.
    _RANGE_ENDS_AUTO: bool

    def __init__(
        self, wiring: Wiring, roles: Collection[str], suffix: str, settings: Settings
    ) -> None:
        self._wiring = wiring
        self._output, self._source = f":OUTPut{suffix}", f":SOURce{suffix}"
        self._source_range = f"{self._source}:VOLTage:RANGe"
        self._meter_range = f":SENSe{suffix}:CURRent[:DC]:RANGe"
        self._source_auto = f"{self._source_range}:AUTO"
        self._meter_auto = f"{self._meter_range}:AUTO"
        self._table = {**settings, self._source_auto: switch("1"), self._meter_auto: switch("1")}
        self._channel = SourceChannel(wiring, roles, Source(limit_a=1e-4, limit_v=2.0))
        self.reset()

    @abstractmethod
    def _off_limit_a(self) -> float:
        """What the output can sink while it is off."""

    def reset(self) -> None:
        self._channel.reset()
        self._settings = {header: parse(text) for header, (parse, text) in self._table.items()}
        self._range_v, self._range_a, self._tripped = _VOLT_RANGES[0], 1e-4, False
        self._follow()

    def handlers(self) -> dict[str, Handler]:
        channel, function = self._channel, f"{self._source}:FUNCtion[:MODE]"
        handlers: dict[str, Handler] = {
            f"{self._output}[:STATe]": lambda text: channel.change(on=boolean(text)),
            f"{self._output}[:STATe]?": lambda _: str(int(channel.source.on)),
            function: self._set_function,
            f"{function}?": lambda _: "VOLT" if channel.source.sources_volts else "CURR",
            f"{self._source}:VOLTage{LEVEL}": self._set_level,
            f"{self._source}:VOLTage{LEVEL}?": lambda _: formatted(self._level()),
            f"{self._source}:CURRent{LEVEL}": lambda text: channel.change(
                amperes=real(text, -_MOST_AMPERES, _MOST_AMPERES)
            ),
            f"{self._source}:CURRent{LEVEL}?": lambda _: formatted(channel.source.amperes),
            self._source_range: self._set_source_range,
            f"{self._source_range}?": lambda _: formatted(self._range_v),
            f"{self._meter_range}[:UPPer]": self._set_meter_range,
            f"{self._meter_range}[:UPPer]?": lambda _: formatted(self._range_a),
        }
        for header in self._table:
            handlers[header] = partial(self._set, header)
            handlers[f"{header}?"] = partial(self._get, header)
        return handlers

    def _compliance_handlers(self, header: str) -> dict[str, Handler]:
        return {
            f"{header}[:LEVel]": self._set_compliance,
            f"{header}[:LEVel]?": lambda _: formatted(self._channel.source.limit_a),
            f"{header}:TRIPped?": lambda _: str(int(self._tripped)),
        }

    def _is_on(self, header: str) -> bool:
        return self._settings[header] == "1"

    def _get(self, header: str, _: str) -> str:
        return self._settings[header]

    def _set(self, header: str, text: str) -> None:
        self._settings[header] = self._table[header][0](text)
        self._follow()

    def _follow(self) -> None:
        clamps = self._wiring.range_clamp or not self._is_on(self._meter_auto)
        self._channel.change(
            clamp_a=self._range_a * _REACH if clamps else inf,
            off_limit_a=self._off_limit_a(),
            range_v=self._range_v,
        )

    def _set_function(self, text: str) -> None:
        volts = keyword(text, "VOLTage", "CURRent") == "VOLT"
        if volts != self._channel.source.sources_volts:
            self._channel.change(sources_volts=volts, on=False)

    def _level(self) -> float:
        return self._channel.source.volts

    def _set_level(self, text: str) -> None:
        auto = self._is_on(self._source_auto)
        top = _MOST_VOLTS if auto else self._range_v * _REACH
        volts = real(text, -top, top)
        self._drive(volts)
        if auto:
            self._range_v = range_for(volts, _VOLT_RANGES, _REACH)
        self._follow()

    def _drive(self, volts: float) -> None:
        self._channel.change(volts=volts)

    def _set_source_range(self, text: str) -> None:
        range_v = range_for(real(text, -_MOST_VOLTS, _MOST_VOLTS), _VOLT_RANGES, _REACH)
        if abs(self._level()) > range_v * _REACH:
            raise Refused(-221, "Settings conflict")
        self._range_v = range_v
        self._range_named(self._source_auto)

    def _set_meter_range(self, text: str) -> None:
        amperes = real(text, -_MOST_AMPERES, _MOST_AMPERES)
        self._range_a = range_for(amperes, _AMPERE_RANGES, _REACH)
        self._range_named(self._meter_auto)

    def _range_named(self, auto: str) -> None:
        if self._RANGE_ENDS_AUTO:
            self._settings[auto] = "0"
        self._follow()

    def _set_compliance(self, text: str) -> None:
        amperes = real(text, 1e-9, _MOST_AMPERES)
        if not self._is_on(self._meter_auto) and amperes < self._range_a / 10:
            raise Refused(-221, "Settings conflict")
        self._channel.change(limit_a=amperes)

    def _take_reading(self) -> Reading:
        auto, limit_a = self._is_on(self._meter_auto), self._channel.source.limit_a
        reading = self._channel.measure(limit_a if auto else min(limit_a, self._range_a * _REACH))
        self._tripped = reading.in_compliance
        if auto:
            # Autorange moves only when a reading is taken.
            self._range_a = range_for(reading.amperes, _AMPERE_RANGES, _REACH)
            self._follow()
        return reading
