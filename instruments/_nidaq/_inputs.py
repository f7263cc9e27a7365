"""An NI board's converter: streams of samples, and the outputs' levels read back."""

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from nidaqmx import Task
from nidaqmx.constants import AcquisitionType, Coupling, TerminalConfiguration
from nidaqmx.errors import DaqError
from nidaqmx.stream_readers import AnalogMultiChannelReader

from .._roles import BenchError, DigitiserInput, SampleBlock, Sampling, TransientError
from ._link import LONGEST_BLOCK, Link, if_supported
from ._outputs import RANGE_V, ClockedStimulus

_TASK = "ai"
_TERMINALS = {
    "differential": TerminalConfiguration.DIFF,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
}
# Ctrl-C has to wait for a read by the local driver to end.
_BLOCK_S = 0.5
_BUFFER_S = 10.0
_BUFFER_SAMPLES = (2**14, 2**24)
_LONGEST_COUNT = 2**31 - 1
_READ_BACK_SAMPLES = 16
# No such channel, not an input, or not with these settings.
_NO_READ_BACK = (-200170, -200430, -200077)

_Request = tuple[tuple[DigitiserInput, ...], float]


class Converter:
    """There is one converter: a new use of it ends a record that was left unfinished."""

    def __init__(self, link: Link, device: Any, stimulus: ClockedStimulus | None) -> None:
        self._link, self._device, self._stimulus = link, device, stimulus
        self._accepted: dict[_Request, Sampling] = {}
        self._request: _Request | None = None
        self._record: object | None = None

    @property
    def sampling(self) -> Sampling | None:
        return self._accepted[self._request] if self._request else None

    def configure(self, channels: Sequence[DigitiserInput], rate: float) -> Sampling:
        link, request = self._link, (tuple(channels), float(rate))
        self._request = None
        if not channels or len(set(channels)) < len(channels):
            raise BenchError(link.message(f"ask for each input once, not for {channels!r}"))
        for channel in channels:
            if channel not in link.options.inputs():
                raise BenchError(link.message(f"give {channel}_input the input of that signal"))
        if not 0 < rate < math.inf:
            raise BenchError(link.message(f"the rate must be positive, not {rate} S/s"))
        if request not in self._accepted:
            self.halt()
            with link.doing(f"sample at {rate:g} S/s", _TASK):
                self._accepted[request] = self._try_out(request)
                link.clear(_TASK)
        self._request = request
        return self._accepted[request]

    def acquire(self, samples: int) -> Generator[SampleBlock, None, None]:
        link, request = self._link, self._request
        if request is None:
            raise BenchError(link.message("configure the digitiser before acquiring"))
        if samples < 1:
            raise BenchError(link.message(f"cannot acquire {samples} samples"))
        rate = self._accepted[request].rate
        block = min(LONGEST_BLOCK, math.ceil(_BLOCK_S * rate))
        self.halt()
        record = self._record = object()
        try:
            task = self._start(request, int(samples))
            for first in range(0, samples, block):
                count = int(min(block, samples - first))
                with link.doing("read the inputs"):
                    volts = self._read(task, len(request[0]), count, count / rate)
                if first + count == samples:
                    # Before the last block, so that a caller who has them all can trust them.
                    self._finish()
                    yield volts
                    return
                yield volts
                if self._record is not record:
                    raise BenchError(link.message("the record was ended by another measurement"))
        finally:
            if self._record is record:
                self.halt()

    def read_back(self, output: str) -> float | None:
        """An output's voltage by the board's internal channel, if it has one."""
        link = self._link
        self.halt()
        with link.doing(f"read {output} back", _TASK):
            task = link.new_task(_TASK)
            try:
                task.ai_channels.add_ai_voltage_chan(
                    link.path(f"_{output}_vs_aognd"), min_val=-RANGE_V, max_val=RANGE_V
                )
                level = float(np.median(self._read(task, 1, _READ_BACK_SAMPLES, 0.0)))
            except DaqError as error:
                if error.error_code not in _NO_READ_BACK:
                    raise
                level = None
            link.clear(_TASK)
        return level

    def halt(self) -> None:
        """End an unfinished record. A failure here must not hide the error that ended it.

        What could not be undone now is undone by the next record, or by the stimulus's `stop`.
        """
        if self._record is None:
            return
        self._record = None
        try:
            with suppress(BenchError):
                if self._stimulus:
                    self._stimulus.silence()
        finally:
            with suppress(BenchError), self._link.doing("stop the inputs", _TASK):
                self._link.clear(_TASK)

    def _start(self, request: _Request, samples: int) -> Task:
        rate = self._accepted[request].rate
        with self._link.doing("start the inputs"):
            task = self._clocked_task(request, samples)
            buffer = 2 ** math.ceil(math.log2(_BUFFER_S * rate))
            task.in_stream.input_buf_size = int(np.clip(buffer, *_BUFFER_SAMPLES))
            if self._stimulus:
                self._stimulus.arm(rate)
            task.start()
        return task

    def _finish(self) -> None:
        if self._stimulus:
            self._stimulus.finish()
        with self._link.doing("stop the inputs"):
            self._link.clear(_TASK)
        self._record = None

    def _clocked_task(self, request: _Request, samples: int) -> Task:
        link, (channels, rate) = self._link, request
        options, task = link.options, link.new_task(_TASK)
        for channel in channels:
            added = task.ai_channels.add_ai_voltage_chan(
                link.path(options.inputs()[channel]),
                terminal_config=_TERMINALS[options.terminal_config],
                min_val=-options.input_range_v,
                max_val=options.input_range_v,
            )
            _couple_dc(added)
        # The count of a continuous task only suggests a buffer size, which `_start` overrides.
        task.timing.cfg_samp_clk_timing(
            rate,
            sample_mode=AcquisitionType.CONTINUOUS,
            samps_per_chan=min(max(samples, 2), _LONGEST_COUNT),
        )
        return task

    def _try_out(self, request: _Request) -> Sampling:
        count, asked = len(request[0]), request[1]
        multiplexed = count > 1 and not self._device.ai_simultaneous_sampling_supported
        top = self._positive(self._device.ai_max_single_chan_rate)
        if multiplexed:
            top = min(top, self._positive(self._device.ai_max_multi_chan_rate) / count)
        # NI only warns of a rate at which the channels bleed into each other.
        if asked > top * (1 + 1e-9):
            inputs = f"{count} inputs" if count > 1 else "one input"
            raise BenchError(
                self._link.message(
                    f"{asked:g} S/s is too fast for {inputs}; lower the rate to {top:g} S/s"
                )
            )
        task = self._clocked_task(request, 0)
        rate = self._positive(task.timing.samp_clk_rate)
        spacing = 1 / self._positive(task.timing.ai_conv_rate) if multiplexed else 0.0
        channels = list(task.ai_channels)
        delays = tuple(k * spacing - _filter_delay(each, rate) for k, each in enumerate(channels))
        if len(delays) != count or not np.isfinite(delays).all():
            raise self._garbled()
        scales = (min(self._positive(c.ai_max), self._positive(-c.ai_min)) for c in channels)
        return Sampling(rate, delays, tuple(scales))

    def _read(self, task: Task, channels: int, count: int, seconds: float) -> SampleBlock:
        reader = AnalogMultiChannelReader(task.in_stream)
        reader.verify_array_shape = False
        # The package lets a short reply pass, and asserts that none is long.
        volts = np.full((channels, count), np.nan)
        try:
            got = reader.read_many_sample(volts, count, seconds + self._link.options.timeout_s)
        except AssertionError:
            raise self._garbled() from None
        if got != count or not np.isfinite(volts).all():
            raise self._garbled()
        return volts

    def _positive(self, value: float) -> float:
        if not 0 < value < math.inf:
            raise self._garbled()
        return value

    def _garbled(self) -> TransientError:
        return TransientError(self._link.message("a reply about the inputs was garbled"))


def _couple_dc(channel: Any) -> None:
    """Sound and vibration boards may start AC-coupled, which would read every bias as zero."""
    if_supported(lambda: setattr(channel, "ai_coupling", Coupling.DC))


def _filter_delay(channel: Any, rate: float) -> float:
    """How old a delta-sigma converter's samples are, in s."""
    delay = if_supported(lambda: channel.ai_filter_delay)
    if not delay or if_supported(lambda: channel.ai_remove_filter_delay):
        return 0.0
    return delay if channel.ai_filter_delay_units.name == "SECONDS" else delay / rate
