"""A National Instruments board, through NI-DAQmx: bias, stimulus, switches and digitiser."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from .._roles import BenchError
from ._options import NiDaqOptions


class NiDaq:
    Options = NiDaqOptions

    def __init__(self, options: NiDaqOptions) -> None:
        try:
            from ._inputs import Converter
            from ._link import Link, if_supported
            from ._outputs import ClockedStimulus, DcOutput, SwitchLines
        except ImportError as error:
            raise BenchError(
                f"the nidaqmx driver lacks {error.name}: run pip install 'fetnoise[nidaqmx]'"
            ) from error
        self._options = options
        link = self._link = Link(options)
        try:
            with link.doing("open the board"):
                device = link.device()
                serial = if_supported(lambda: device.serial_num) or 0
                self._identity = f"National Instruments {device.product_type}, serial {serial:08X}"
                self._require_channels(device)
        except BaseException:
            link.close()
            raise
        stimulus = ClockedStimulus(link, options.stimulus) if options.stimulus else None
        converter = self._converter = Converter(link, device, stimulus)
        parts: dict[str, object] = {
            role: stimulus if role == "stimulus" else DcOutput(link, channel, converter.read_back)
            for role, channel in options.outputs().items()
        }
        parts |= {"digitiser": converter, "switches": SwitchLines(link)}
        self._roles = {role: parts[role] for role in sorted(options.role_names())}

    def roles(self) -> Mapping[str, object]:
        return self._roles

    def describe(self) -> Mapping[str, object]:
        wiring = self._options.model_dump(exclude={"timeout_s", "grpc_address"}, exclude_none=True)
        sampling = self._converter.sampling
        return {"identity": self._identity, **wiring, **(asdict(sampling) if sampling else {})}

    def close(self) -> None:
        try:
            self._converter.halt()
        finally:
            self._link.close()

    def _require_channels(self, device: Any) -> None:
        """From the board's lists, since making a task could disturb a live output."""
        options, link = self._options, self._link
        for wired, kind in (
            (options.outputs(), "ao_physical_chans"),
            (options.inputs(), "ai_physical_chans"),
            (options.lines(), "do_lines"),
        ):
            names = getattr(device, kind).channel_names if wired else []
            present = [name.partition("/")[2].lower() for name in names]
            for channel in wired.values():
                if channel not in present:
                    has = f"{present[0]} to {present[-1]}" if present else "none of that kind"
                    raise BenchError(link.message(f"there is no {channel}; the board has {has}"))
