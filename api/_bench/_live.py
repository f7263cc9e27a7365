"""Watching the spectrum as it is now, to hunt interference."""

import time
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from math import inf
from pathlib import Path
from typing import Any

from fetnoise.acquisition import (
    RecentAverage,
    Rig,
    Step,
    Watch,
    connect_input,
    floor_step,
    plan_to_watch,
    start_watch,
    take_step,
)
from fetnoise.data import Flags, Spectrum, flag, refuse_existing
from fetnoise.extraction import Spur, list_spurs
from fetnoise.report import Frame, LiveWindow, check_format, save_frame
from .._common import FilePath, require_positive
from ._open import check_instruments, open_bench
from ._operator import Hook
from ._plan_source import PlanLike, read_plan, steps_of

_KEYS = "space: hold    r: restart    q: quit"


@dataclass(frozen=True)
class LiveResult:
    """What was last on screen. Levels are those at the amplifier's output.

    `spectrum` is that of `device` at `current_a`, and `floor` the bench's own. `spurs` lists the
    lines with their `frequency` and `rms`, `amperes_per_volt` is a current preamplifier's range,
    and `flags` says what is in doubt.
    """

    device: str | None = None
    current_a: float | None = None
    # The preamplifier's range, on that bench.
    amperes_per_volt: float | None = None
    spectrum: Spectrum | None = None
    floor: Spectrum | None = None
    spurs: tuple[Spur, ...] = ()
    flags: Flags = ()

    def to_json(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("device", "current_a", "amperes_per_volt")}
        return plain | {"spurs": [asdict(spur) for spur in self.spurs], "flags": list(self.flags)}


def live(
    plan: PlanLike,
    *,
    device: str | None = None,
    current: float | None = None,
    seconds: float | None = None,
    save: FilePath | None = None,
    overwrite: bool = False,
    hook: Hook | None = None,
) -> LiveResult:
    """Show the running spectrum until the window is closed, Ctrl-C comes or `seconds` are over.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.
    device
        The name of the device to bias. By default it is the plan's first.
    current
        The magnitude of its drain current in A. By default the device's first bias is held.
    seconds
        How long to watch. By default there is no limit.
    save
        A .pdf, .svg or .png file for the last view. With both `save` and `seconds` there is no
        window. By default nothing is saved.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    hook
        A function that is called with a `Hookup`, and the outputs off, whenever the connections
        must change. By default the plan's hook or fixture changes them, or else the operator is
        prompted.

    Returns
    -------
    LiveResult
        The last `spectrum` with its `spurs`, and the bench's `floor`, at the amplifier's output.

    Examples
    --------
    >>> fetnoise.live("plan.toml", seconds=5, save="live.png").spurs  # doctest: +SKIP
    """
    require_positive(current=current, seconds=seconds)
    given = read_plan(plan)
    source = given.path
    parsed = plan_to_watch(given.plan, str(source), device, current)
    check_instruments(parsed, source)
    if save is not None:
        check_format(Path(save))
        refuse_existing(Path(save), overwrite)
    reuse = parsed.calibration.reuse
    floors = steps_of(parsed, source)[0] if reuse else floor_step(parsed)
    with ExitStack() as stack:
        window = None if save and seconds else stack.enter_context(closing(LiveWindow()))
        viewer = _Viewer(window)
        try:
            with open_bench(parsed, source, hook) as bench:
                viewer.run(bench.rig, floors, seconds or inf)
        except KeyboardInterrupt:
            if viewer.result.spectrum is None:
                raise
    if save is not None and viewer.result.spectrum:
        save_frame(Path(save), _frame(viewer.result))
    return viewer.result


class _Viewer:
    def __init__(self, window: LiveWindow | None) -> None:
        self._window = window
        self.result = LiveResult(flags=(flag("nothing_recorded"),))

    def run(self, rig: Rig, floors: Step, seconds: float) -> None:
        if not self._show("Taking the floor. The terminal may ask you to change the connections."):
            return
        take_step(rig, floors)
        if not self._show("Connecting. The terminal may ask you to change the connections."):
            return
        connect_input(rig)
        if self._show("Setting the bias and the range."):
            self._watch(rig, start_watch(rig), seconds)

    def _watch(self, rig: Rig, watch: Watch, seconds: float) -> None:
        window, average, clock = self._window, RecentAverage(), rig.bench.clock
        began, began_here = clock.now(), time.monotonic()
        while not (window and window.closed):
            if window and window.restart_wanted:
                window.restart_wanted = False
                average.restart()
            spectrum = average.add(watch.record())
            if window and window.held and self.result.spectrum:
                self._show(f"HELD    {_KEYS}")
            else:
                self.result = _result(rig, watch, spectrum)
                self._show(f"Average of {average.seconds:.1f} s    {_KEYS}", _frame(self.result))
            elapsed = clock.now() - began
            # A simulator's clock runs ahead of ours.
            time.sleep(max(0.0, began_here + elapsed - time.monotonic()))
            if elapsed >= seconds:
                return

    def _show(self, status: str, frame: Frame | None = None) -> bool:
        """Returns whether to go on."""
        if self._window:
            self._window.show(status, frame)
        return not (self._window and self._window.closed)


def _result(rig: Rig, watch: Watch, spectrum: Spectrum) -> LiveResult:
    return LiveResult(
        device=next((each.name for each in rig.plan.devices), None),
        current_a=watch.current_a,
        amperes_per_volt=watch.amperes_per_volt,
        spectrum=spectrum,
        floor=watch.floor,
        spurs=list_spurs(spectrum),
        flags=spectrum.flags + watch.flags,
    )


def _frame(result: LiveResult) -> Frame:
    assert result.spectrum
    title = "Open input"
    if result.current_a is not None:
        title = f"{result.device} at {result.current_a * 1e6:.3g} µA"
    if result.amperes_per_volt:
        title += f", on the {result.amperes_per_volt:g} A/V range"
    return Frame(title, result.spectrum, result.floor, result.spurs, result.flags)
