"""The bench as an object whose methods measure."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Self, Unpack

from fetnoise.acquisition import PlacedDevice, Plan, placed_devices
from fetnoise.data import (
    CheckResult,
    InputError,
    Journal,
    OperatingPoint,
    Provenance,
    SweepFit,
    exclusive,
    has_flag,
)
from ..._analysis._extract import Choices, extract
from ..._analysis._results import Results
from ..._common import FilePath, now, software
from .._left_open import close_left_open, left_open
from .._open import open_bench
from .._operator import Hook
from .._plan_source import PlanLike, PlanSource, read_plan
from .._resume import finished_steps
from . import _requests
from ._growing_store import GrowingStore
from ._guard import Guard
from ._measured import MeasuredPoint
from ._recorder import Recorder


class Workbench:
    """A plan's bench, open for measuring call by call. Close it, or use it in a `with` block.

    Voltages and currents are given as for an n-channel device. An error in a call, or an interrupt,
    turns the outputs off and leaves the bench open.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`. It gives the instruments, the limits
        and the devices; its biases are not run.
    out
        The HDF5 store to which each measurement is written at once.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    hook
        A function that is called with a `Hookup`, and the outputs off, whenever the connections
        must change. By default the plan's hook or fixture changes them, or else the operator is
        prompted.
    prompts
        Whether to prompt the operator even though a hook or a simulator changes the connections. It
        is off by default.

    Examples
    --------
    >>> with fetnoise.Workbench("plan.toml", "m1.h5") as bench:  # doctest: +SKIP
    ...     bench.calibrate()
    ...     bench.set_bias(gate_voltage_v=0.9, drain_voltage_v=0.05)
    ...     print(bench.spectrum().nf_v2um2)
    """

    def __init__(
        self,
        plan: PlanLike,
        out: FilePath,
        *,
        overwrite: bool = False,
        hook: Hook | None = None,
        prompts: bool = False,
    ) -> None:
        self._given = given = read_plan(plan)
        if not (devices := placed_devices(given.plan)):
            raise InputError(f"{given.path} has no device: add one under [[devices]]")
        self._device = None if devices[1:] else devices[0]
        self._held: PlanSource | None = None
        # A notebook may change its working folder.
        journal = Journal(Path(out).absolute())
        about = Provenance(created=now(), software=software(), plan=given.text)
        self._store = GrowingStore(
            journal.store, replace(about, temperature_k=given.plan.temperature_k)
        )
        close_left_open()
        with ExitStack() as stack:
            stack.enter_context(exclusive(journal.store, wait_s=0))
            finished_steps(journal, given.plan, resume=False, overwrite=overwrite)
            stack.callback(self._store.write)
            bench = stack.enter_context(open_bench(given.plan, given.path, hook, prompts=prompts))
            journal.discard()
            self._recorder, self._guard = (
                Recorder(bench, self._store),
                Guard(bench.rig, self._let_go),
            )
            self._power_down = bench.rig.power_down
            stack.enter_context(self._guard.between_calls(self.close))
            stack.enter_context(left_open(self.close))
            self._opened: ExitStack | None = stack.pop_all()

    def __enter__(self) -> Self:
        with self._call():
            return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed" if not self._opened else "biased" if self._held else "open, with no bias"
        return f"<Workbench for {self._store.path.name}: {state}>"

    def calibrate(self) -> CheckResult | None:
        """Measure the gain and the floor, or take them from the plan's `calibration.reuse`.

        Any bias is turned off first.

        Returns
        -------
        CheckResult | None
            The self-test's result if the plan has `[check]`.
        """
        with self._call():
            self.turn_off()
            return self._recorder.calibrate(self._given)

    def select(
        self, device: str, *, die: tuple[int, int] | None = None, temperature_k: float | None = None
    ) -> None:
        """Turn any bias off, and choose among the plan's devices, dies and temperatures.

        The next sweep or bias connects the device.

        Parameters
        ----------
        device
            The name of one of the plan's devices.
        die
            One of the plan's dies, as `(x, y)`. It may be left out unless there are several.
        temperature_k
            One of the plan's temperatures, in K. It too may be left out unless there are several.

        Examples
        --------
        >>> bench.select("M2", die=(0, 1))  # doctest: +SKIP
        """
        with self._call():
            self.turn_off()
            # After a refused choice, the next call must not measure the earlier device.
            self._device = None
            self._device = _requests.chosen_device(self._given.plan, device, die, temperature_k)

    def sweep(
        self,
        *,
        drain_voltage_v: float | None = None,
        body_voltage_v: float | None = None,
        start_v: float | None = None,
        stop_v: float | None = None,
        step_v: float | None = None,
    ) -> SweepFit:
        """Sweep the gate of the chosen device, and fit the sweep. The outputs end off.

        Parameters
        ----------
        drain_voltage_v, body_voltage_v
            The drain and the body voltage in V. Each is the plan's by default, if that names just
            one.
        start_v, stop_v, step_v
            The first and the last gate voltage and the step, in V. By default they are the plan's.

        Returns
        -------
        SweepFit
            The slope factor `n`, `threshold_voltage_v`, `threshold_current_a` and `beta_a_per_v2`.
            Each is an `Estimate`, or None where the data do not support it, and `flags` says why.

        Examples
        --------
        >>> fetnoise.plot(bench.sweep(drain_voltage_v=0.05))  # doctest: +SKIP
        """
        with self._call():
            gate = {"start_v": start_v, "stop_v": stop_v, "step_v": step_v}
            wanted = _requests.for_sweep(
                self._given, self._selected(), drain_voltage_v, body_voltage_v, **gate
            )
            self.turn_off()
            return self._recorder.sweep(wanted.plan)

    def set_bias(
        self,
        *,
        gate_voltage_v: float | None = None,
        current_a: float | None = None,
        drain_voltage_v: float | None = None,
        body_voltage_v: float | None = None,
    ) -> OperatingPoint:
        """Hold the chosen device at a gate voltage or at a drain current.

        Parameters
        ----------
        gate_voltage_v
            The gate voltage in V. Give either this or `current_a`.
        current_a
            The drain current in A.
        drain_voltage_v, body_voltage_v
            The drain and the body voltage in V. Each is the plan's by default, if that names just
            one.

        Returns
        -------
        OperatingPoint
            The measured voltages in V and current in A, with their signs.

        Raises
        ------
        InputError
            If the bias is beyond the limits. It is never applied.
        BenchError
            If the bias cannot be reached.

        Examples
        --------
        >>> bench.set_bias(current_a=1e-6, drain_voltage_v=0.05).gate_voltage_v  # doctest: +SKIP
        """
        with self._call():
            bias = gate_voltage_v, current_a, drain_voltage_v, body_voltage_v
            self._held = _requests.for_bias(self._given, self._selected(), *bias)
            return self._recorder.hold(self._held.plan)

    def spectrum(self, seconds: float | None = None) -> MeasuredPoint:
        """Record a spectrum at the bias, and fit it. Call `calibrate` and `set_bias` first.

        The bias is regulated again before the record, and stays on.

        Parameters
        ----------
        seconds
            How long to record. By default it is as long as the plan says, and a signal analyser
            allows nothing else.

        Returns
        -------
        MeasuredPoint
            The fit, with the columns of `Results.points` as its fields, and the corrected
            `spectrum` in A²/Hz.

        Examples
        --------
        >>> fetnoise.plot(bench.spectrum())  # doctest: +SKIP
        """
        return self._record(lambda held: _requests.for_spectrum(held, seconds))

    def trace(self, seconds: float | None = None, rate_hz: float | None = None) -> MeasuredPoint:
        """As `spectrum`, but the samples are stored too, whether or not the spectrum shows a bump.

        Parameters
        ----------
        seconds
            How long to record the samples. By default it is as long as the plan says.
        rate_hz
            Their rate in Hz. With it, or with a rate or length in the plan's `[trace]`, they are
            recorded after the spectrum. Otherwise they are the spectrum's own.

        Returns
        -------
        MeasuredPoint
            The fit. Its `trace` has the `samples` of the amplifier's output in V, and their `rate`
            in Hz.

        Examples
        --------
        >>> trace = bench.trace(2).trace  # doctest: +SKIP
        >>> fetnoise.rtn(trace.samples, trace.rate)  # doctest: +SKIP
        """
        return self._record(lambda held: _requests.for_trace(held, seconds, rate_hz))

    def turn_off(self) -> None:
        """Ramp the outputs to zero and turn them off. The bench stays open and calibrated."""
        with self._call():
            self._let_go()
            self._power_down()

    def save(
        self, copy: FilePath | None = None, *, overwrite: bool = False, **choices: Unpack[Choices]
    ) -> Results:
        """Analyse all that was measured, and keep the analysis. It works on a closed bench too.

        Parameters
        ----------
        copy
            Another store, which gets the data and the analysis. By default the bench's own store
            keeps the analysis.
        overwrite
            Whether `copy` may replace a file. By default it may not.
        **choices
            Those of `extract`, such as `band` in Hz.

        Returns
        -------
        Results
            The analysis.

        Examples
        --------
        >>> bench.save(band=(10, 1e4)).trends  # doctest: +SKIP
        """
        with self._call() if self._opened else nullcontext():
            if not (self._store.calibrations or self._store.devices):
                raise InputError("nothing was measured, so there is nothing to save")
            return extract(
                self._store.write_to(Path(copy or self._store.path), overwrite), **choices
            )

    def close(self) -> None:
        """Shut down as a run does, and release the instruments. Closing twice does no harm."""
        with self._guard.turn:
            opened, self._opened = self._opened, None
            if opened:
                opened.close()

    @contextmanager
    def _call(self) -> Iterator[None]:
        with self._guard.turn:
            if not self._opened:
                raise InputError("this bench is closed: open a new Workbench")
            with self._guard.call():
                yield

    def _let_go(self) -> None:
        self._held = None

    def _selected(self) -> PlacedDevice:
        if self._device is None:
            raise InputError("no device is chosen: call select() with one of the plan's")
        return self._device

    def _record(self, plan_for: Callable[[PlanSource], Plan]) -> MeasuredPoint:
        with self._call():
            if not self._recorder.is_calibrated:
                raise InputError("the bench is not calibrated: call calibrate(), then set_bias()")
            if self._held is None:
                raise InputError("no bias is held: call set_bias() first")
            point = self._recorder.record(plan_for(self._held))
            if has_flag(point.flags, "bias_unreachable"):
                self._let_go()
            return point
