"""The SR560 and SR570, which never answer: a bad command only lights a lamp."""

import re
import time
from collections.abc import Mapping
from math import inf

from fetnoise.instruments import SR560Options, SR570Options, sr570_ranges
from .._front_end import AmplifierPanel
from ._lines import LineEmulator, LineServer
from ._wiring import Wiring

_COMMAND = re.compile(r"\s*(\*?[A-Z]+)\s*([-+]?\d+)?\s*", re.ASCII)
# A line that follows another sooner than this is lost. Its echo is only a wire, and still comes.
_BUSY_S = 0.02
_SR560_COUPLING_S = 5.3
_SR560_LIMIT_V = 5.0


def _one_two_five(code: int) -> float:
    decade, step = divmod(code, 3)
    return (1, 2, 5)[step] * 10.0**decade


def _corner_hz(code: int) -> float:
    decade, step = divmod(code + 1, 2)
    return (1, 3)[step] * 10.0 ** (decade - 2)


class _Listener(LineEmulator):
    """`table` holds each setting's lowest and highest code, and its code after a reset."""

    def __init__(self, wiring: Wiring, table: Mapping[str, tuple[int, int, int]]) -> None:
        self._wiring, self._table = wiring, table
        # The commands that lit the error lamp.
        self.refused: list[str] = []
        self.lost: list[str] = []
        self.overload_resets, self._heard_at = 0, -inf
        self._obey("*RST", None)
        self._apply()
        self._server = LineServer(wiring, self._receive, echo=True)

    def overrides(self) -> Mapping[str, object]:
        return {"port": self._server.serial_url}

    def _receive(self, line: str) -> None:
        if time.perf_counter() - self._heard_at < _BUSY_S:
            self.lost.append(line)
        else:
            self._heard_at = time.perf_counter()
            self._hear(line)

    def _hear(self, line: str) -> None:
        for command in filter(str.strip, line.split(";")):
            match = _COMMAND.fullmatch(command.upper())
            if match and self._obey(match[1], int(match[2]) if match[2] else None):
                self._apply()
            else:
                self.refused.append(command)

    def _obey(self, name: str, code: int | None) -> bool:
        """Whether the command is a valid one."""
        if code is None:
            if name == "*RST":
                self.settings = {name: default for name, (_, _, default) in self._table.items()}
            elif name == "ROLD":
                self._reset_overload()
            return name in ("*RST", "ROLD")
        if name not in self._table or not self._table[name][0] <= code <= self._table[name][1]:
            return False
        self.settings[name] = code
        return True

    def _reset_overload(self) -> None:
        self.overload_resets += 1

    def _apply(self) -> None:
        raise NotImplementedError


class SR560Emulator(_Listener):
    """The gain, the low-pass and the overload reset reach the bench. It is always AC-coupled."""

    def __init__(self, options: SR560Options, wiring: Wiring) -> None:
        self._unit, self._listening = options.unit or 0, False
        self._amplifier = wiring.simulator.amplifier
        self._amplifier.coupling.time_s = _SR560_COUPLING_S
        self._amplifier.output_limit_v = _SR560_LIMIT_V
        table = {
            "GAIN": (0, 14, 4),
            "CPLG": (0, 2, 1),
            "SRCE": (0, 2, 0),
            "DYNR": (0, 2, 1),
            "FLTM": (0, 5, 0),
            "LFRQ": (0, 15, 15),
            "HFRQ": (0, 11, 0),
            "INVT": (0, 1, 0),
            "BLINK": (0, 1, 0),
            "UCAL": (0, 1, 0),
            "UCGN": (0, 100, 0),
        }
        super().__init__(wiring, table)

    def _hear(self, line: str) -> None:
        for command in line.upper().split(";"):
            addressing = command.replace(" ", "")
            if addressing in ("LALL", "UNLS", f"LISN{self._unit}"):
                self._listening = addressing != "UNLS"
            elif self._listening and not re.fullmatch("LISN[0-3]", addressing):
                super()._hear(command)

    def _reset_overload(self) -> None:
        super()._reset_overload()
        AmplifierPanel(self._amplifier).reset_overload()

    def _apply(self) -> None:
        sections = {1: 1, 2: 2, 5: 1}.get(self.settings["FLTM"], 0)
        self._amplifier.low_pass_hz = (_corner_hz(self.settings["LFRQ"]),) * sections
        self._wiring.simulator.set_amplifier_gain(_one_two_five(self.settings["GAIN"]))


class SR570Emulator(_Listener):
    """Sensitivity, gain mode, the low-pass and the calibrated offset reach the simulated bench."""

    def __init__(self, options: SR570Options, wiring: Wiring) -> None:
        # The plan says which way round its unit is.
        self._cancelling_sign = int(options.positive_offset == "cancels")
        table = {
            "SENS": (0, 27, 18),
            "SUCM": (0, 1, 0),
            "SUCV": (0, 100, 100),
            "IOON": (0, 1, 0),
            "IOLV": (0, 29, 0),
            "IOSN": (0, 1, 1),
            "IOUC": (0, 1, 0),
            "IOUV": (-1000, 1000, 0),
            "BSON": (0, 1, 0),
            "BSLV": (-5000, 5000, 0),
            "FLTT": (0, 5, 5),
            "LFRQ": (0, 15, 15),
            "HFRQ": (0, 11, 0),
            "GNMD": (0, 2, 0),
            "INVT": (0, 1, 0),
            "BLNK": (0, 1, 0),
        }
        super().__init__(wiring, table)

    def _apply(self) -> None:
        settings, preamplifier = self.settings, self._wiring.simulator.preamplifier
        ranges = sr570_ranges("high_bandwidth" if settings["GNMD"] == 1 else "low_noise")
        sensitivity = 1e-12 * _one_two_five(settings["SENS"])
        preamplifier.set_range(min(ranges, key=lambda r: abs(r.amperes_per_volt - sensitivity)))
        sections = {2: 1, 3: 1, 4: 2}.get(settings["FLTT"], 0)
        preamplifier.low_pass_hz = (_corner_hz(settings["LFRQ"]),) * sections
        offset = settings["IOON"] * 1e-12 * _one_two_five(settings["IOLV"])
        preamplifier.set_offset(offset if settings["IOSN"] == self._cancelling_sign else -offset)
