"""An NI board's outputs: DC levels, switch lines and the clocked stimulus."""

import math
from collections.abc import Callable

import numpy as np
from nidaqmx import Task
from nidaqmx.constants import AcquisitionType, RegenerationMode
from nidaqmx.stream_writers import AnalogSingleChannelWriter, DigitalSingleChannelWriter

from .._roles import BenchError, SampleBlock, Switch, TransientError
from ._link import LONGEST_BLOCK, Link, if_supported

RANGE_V = 10.0
# The computer refills the board from this buffer, and over USB cannot keep up with a short one.
_SHORTEST_BUFFER = 2**13


class DcOutput:
    """An on-demand output. Each write starts and stops its task, so nothing stays reserved."""

    def __init__(self, link: Link, channel: str, read_back: Callable[[str], float | None]) -> None:
        self._link, self._channel, self._read_back = link, channel, read_back
        # The board's calibration: code = offset + slope × volts.
        self._scaling: list[float] | None = None

    def set_level(self, volts: float) -> float:
        link, channel = self._link, self._channel
        _require_range(link, channel, abs(volts))
        with link.doing(f"set {channel}", channel):
            if (task := link.kept_task(channel)) is None:
                task = _output_task(link, channel)
                self._scaling = if_supported(lambda: task.ao_channels[0].ao_dev_scaling_coeff)
            volts = self._nearest_step(volts)
            _write(link, task, np.array([volts], dtype=float), auto_start=True)
        return volts

    def level(self) -> float | None:
        return self._read_back(self._channel)

    def set_enabled(self, on: bool) -> None:
        """An analogue output cannot be disconnected, so off is 0 V."""
        if not on:
            self.set_level(0.0)

    def enabled(self) -> None:
        return None

    def _nearest_step(self, volts: float) -> float:
        """Writing a step's own voltage gives that step, whichever way the board rounds."""
        if self._scaling is None or len(self._scaling) != 2:
            return volts
        offset, slope = self._scaling
        if not (math.isfinite(offset) and 0 < abs(slope) < math.inf):
            raise TransientError(self._link.message(f"{self._channel}'s calibration was garbled"))
        # Boards whose native unit is the volt have no steps to tell of.
        if abs(slope) * RANGE_V < 2**10:
            return volts
        return min(max((round(offset + slope * volts) - offset) / slope, -RANGE_V), RANGE_V)


class SwitchLines:
    """A high line closes its switch."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def set_closed(self, switch: Switch, closed: bool) -> None:
        link = self._link
        if (line := link.options.lines().get(switch)) is None:
            if closed:
                raise BenchError(link.message(f"give {switch}_switch the line of that switch"))
            return
        with link.doing(f"set the {switch} switch", line):
            if (task := link.kept_task(line)) is None:
                task = link.new_task(line)
                task.do_channels.add_do_chan(link.path(line))
            writer = DigitalSingleChannelWriter(task.out_stream, auto_start=True)
            if writer.write_one_sample_one_line(closed, link.options.timeout_s) != 1:
                raise TransientError(link.message(f"the write to {line} was not confirmed"))


class ClockedStimulus:
    """A cycle that the board repeats while its inputs run, with 0 V in between."""

    # The inputs' start trigger starts the cycle, so separate records agree in phase.
    starts_with_record = True

    def __init__(self, link: Link, channel: str) -> None:
        self._link, self._channel = link, channel
        self._buffer: SampleBlock | None = None
        # Unknown at first: a process that was killed may have left it playing.
        self._silent = False

    def play(self, cycle: SampleBlock) -> None:
        volts = np.asarray(cycle, dtype=float)
        if volts.ndim != 1 or not volts.size:
            raise BenchError(self._link.message(f"a stimulus is one row, not shape {volts.shape}"))
        _require_range(self._link, self._channel, float(np.abs(volts).max()))
        repeats = math.ceil(_SHORTEST_BUFFER / volts.size)
        # Some boards move samples in pairs.
        self._buffer = np.tile(volts, repeats + repeats * volts.size % 2)

    def stop(self) -> None:
        self._buffer = None
        self._silent = False
        self.silence()

    def arm(self, rate: float) -> None:
        """Make it wait for the inputs' start. Both then count the same timebase down."""
        link, buffer = self._link, self._buffer
        if buffer is None:
            self.silence()
            return
        self._silent = False
        with link.doing("start the stimulus", self._channel):
            task = _output_task(link, self._channel)
            task.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.CONTINUOUS)
            task.triggers.start_trigger.cfg_dig_edge_start_trig(f"/{link.path('ai/StartTrigger')}")
            task.out_stream.regen_mode = RegenerationMode.ALLOW_REGENERATION
            task.out_stream.output_buf_size = buffer.size
            if not math.isclose(own := task.timing.samp_clk_rate, rate, rel_tol=1e-12):
                raise BenchError(
                    link.message(
                        f"the stimulus would run at {own:.9g} S/s and the inputs at {rate:.9g} "
                        "S/s; choose a rate that both can make"
                    )
                )
            for first in range(0, buffer.size, LONGEST_BLOCK):
                _write(link, task, buffer[first : first + LONGEST_BLOCK], auto_start=False)
            task.start()

    def finish(self) -> None:
        """After a whole record: stopping is when the board reports that the cycle broke off."""
        with self._link.doing("play the stimulus", self._channel):
            if (task := self._link.kept_task(self._channel)) is not None:
                task.stop()
        self.silence()

    def silence(self) -> None:
        """A stopped output holds its last sample, so 0 V has to be written."""
        if self._silent:
            return
        link, channel = self._link, self._channel
        with link.doing("return the stimulus to 0 V", channel):
            _write(link, _output_task(link, channel), np.zeros(1), auto_start=True)
            link.clear(channel)
        self._silent = True


def _require_range(link: Link, channel: str, peak: float) -> None:
    if not peak <= RANGE_V:
        raise BenchError(link.message(f"{peak:g} V is beyond {channel}'s range of ±{RANGE_V:g} V"))


def _output_task(link: Link, channel: str) -> Task:
    task = link.new_task(channel)
    task.ao_channels.add_ao_voltage_chan(link.path(channel), min_val=-RANGE_V, max_val=RANGE_V)
    return task


def _write(link: Link, task: Task, volts: SampleBlock, *, auto_start: bool) -> None:
    writer = AnalogSingleChannelWriter(task.out_stream, auto_start)
    writer.verify_array_shape = False
    if writer.write_many_sample(volts, link.options.timeout_s) != volts.size:
        raise TransientError(link.message("a write to an output was not confirmed"))
