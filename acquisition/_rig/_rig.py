"""A bench under a plan: its outputs behind their limits, and what is connected to it."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import get_args

from fetnoise.data import Calibration, Device, InputError, Measurement, Point, Sweep, same_voltage
from fetnoise.instruments import Bench, BenchError, Hookup, SampleBlock, Switch
from .._plan._schema import OutputWiring, Plan
from ._filter import DISCHARGE, Filter, Nodes, Pace
from ._retry import retried
from ._supply import Supply

_log = logging.getLogger("fetnoise")
# A sound gate draws nothing, so a current like this means that it has failed.
_GATE_COMPLIANCE_A = 1e-6
# Far more than a sound junction leaks, and too little to harm one that conducts.
_BODY_COMPLIANCE_A = 1e-5
# In the order in which they are turned off: drains first, so that no gate moves under bias, and
# the body last, as the channel opens further when its reverse bias goes.
_OUTPUTS = ("load", "drain_smu", "gate", "gate_smu", "body")
_LIVE_V = 0.02

SmuFilter = Callable[[Plan, Hookup | None], float | None]


class Rig:
    def __init__(self, plan: Plan, bench: Bench, smu_filter_ohm: SmuFilter) -> None:
        self.plan = plan
        self.bench = bench
        # Those of this campaign, in the store's order.
        self.calibrations: list[Calibration] = []
        # Those of the device being measured, and the one for the bias that is held.
        self.sweeps: tuple[Sweep, ...] = ()
        self.sweep: Sweep | None = None
        # Whether a point is precise enough yet. It is handed in: acquisition fits nothing.
        self.stopping_rule: Callable[[Point, Calibration], bool] | None = None
        # Whether a point's spectrum shows a bump, which is handed in likewise.
        self.bump_rule: Callable[[Point, Calibration], bool] | None = None
        # The name of the device that was last connected, until something else has taken its place.
        self.device_in_place = ""
        # 1 or -1, once it is known which sign of a preamplifier's offset cancels a current.
        self.offset_sense = 0
        self._smu_filter_ohm = partial(smu_filter_ohm, plan)
        self._hookup: Hookup | None = None
        # Outputs whose instrument did not open, and what the last shutdown could not reset.
        self._unreached: list[str] = []
        self._not_reset: list[str] = []
        self._pace = Pace(bench.clock)
        self._supplies: dict[str, Supply] = {}
        for role in filter(bench.has, _OUTPUTS):
            # One channel may serve the sweep and the bias, and then has one level.
            same = (
                s for r, s in self._supplies.items() if getattr(bench, r) is getattr(bench, role)
            )
            self._supplies[role] = next(same, None) or self._guard(role)

        if bench.has("body"):
            self.body.compliance_a = body_compliance_a(plan)
        for role in filter(bench.has, ("gate", "load")):
            shared = list(self._supplies.values()).count(self._supplies[role]) > 1
            if shared and getattr(plan.bench, role).gain != 1:
                raise InputError(
                    f"bench.{role}.gain must be 1, as that channel also does the sweep"
                )

    @property
    def gate(self) -> Supply:
        return self._supplies["gate"]

    @property
    def load(self) -> Supply:
        return self._supplies["load"]

    @property
    def gate_smu(self) -> Supply:
        return self._supplies["gate_smu"]

    @property
    def drain_smu(self) -> Supply:
        return self._supplies["drain_smu"]

    @property
    def body(self) -> Supply:
        if not self.bench.has("body"):
            raise BenchError(
                "the body cannot be biased: set limits.body_v, and give an output the role body"
            )
        return self._supplies["body"]

    def body_in_compliance(self) -> bool:
        return self.bench.has("body") and self.body.in_compliance()

    @property
    def nodes(self) -> Nodes:
        """What is known of each node now. It contacts no instrument."""
        states = {supply.name: supply.node for supply in self._supplies.values()}
        states |= dict.fromkeys([*self._unreached, *self._not_reset], "possibly_live")

        def named(wanted: str) -> tuple[str, ...]:
            return tuple(name for name, state in states.items() if state == wanted)

        return Nodes(named("confirmed"), named("waited"), named("possibly_live"))

    def note_unreached(self, roles: Collection[str]) -> None:
        """An instrument that did not open may have been left live."""
        self._unreached += [_output_name(role) for role in _OUTPUTS if role in roles]

    def hurry(self, within_s: float) -> None:
        """Fit the coming shutdown into this time. Any thread may call it; it only sets the pace.

        Ramps keep their steps but lose their pauses. The filters get half of the time, and the
        commands the rest. A filter that is not empty by then is named as possibly live, and a ramp
        that is not done ends in one step.
        """
        self._pace.hurry(within_s / 2)

    def remember(self, measurements: Iterable[Measurement]) -> None:
        """Take note of what later steps build on."""
        for each in measurements:
            if isinstance(each, Calibration):
                self.calibrations.append(each)
            elif isinstance(each, Device):
                self.sweeps, self.sweep = each.sweeps, each.sweep

    def choose_sweep(self, drain_v: float, body_v: float) -> None:
        """Of the sweeps at this signed body voltage, the nearest in the drain voltage's size."""
        self.sweep = min(
            (each for each in self.sweeps if same_voltage(each.body_voltage_v, body_v)),
            key=lambda each: abs(abs(each.drain_voltage_v or 0.0) - abs(drain_v)),
            default=None,
        )

    def connect(self, hookup: Hookup) -> None:
        """Change the connections, with every output off."""
        if hookup != self._hookup:
            self.power_down()
            self.bench.clock.sleep(DISCHARGE * self.plan.bench.filter_time_s)
            self._hookup = None
            self.bench.fixture.connect(hookup)
            self._hookup, self.device_in_place = hookup, hookup.device
            if self.bench.has("gate_smu"):
                self.gate_smu.compliance_a = self._gate_compliance_a()

    def power_down(self) -> None:
        for supply in dict.fromkeys(self._supplies.values()):
            supply.turn_off(self._filter_of(supply))
        self._name_charged()

    def make_safe(self) -> list[str]:
        """Bring every output to zero and off, whatever it was left at and whichever others fail.

        Returns what was found live. Raises if any output could not be confirmed as off, and warns
        of a filter that was not seen to empty. Either way `nodes` tells the outcome.
        """
        live, failures = [], []
        for supply in dict.fromkeys(self._supplies.values()):
            try:
                if abs(found := supply.make_safe(self._filter_of(supply))) > _LIVE_V:
                    live.append(f"the {supply.name} at {found:.3g} V")
            except Exception as error:
                failures.append(f"the {supply.name} ({error})")
        self._not_reset = []
        for name, action in self._resets():
            try:
                retried(action, tries=2)
            except Exception as error:
                self._not_reset.append(name)
                failures.append(f"the {name} ({error})")
        self._name_charged()
        if failures:
            raise BenchError(f"MAY STILL BE LIVE, so turn it off by hand: {'; '.join(failures)}")
        return live

    @contextmanager
    def stimulating(self, switch: Switch, cycle: SampleBlock) -> Iterator[None]:
        """After an error the stimulus is left to `make_safe`, so that the error is what shows."""
        supply = self.gate if switch == "gate" else self.load
        supply.require_room(abs(supply.volts) + float(abs(cycle).max()))
        self.bench.stimulus.play(cycle)
        self.bench.switches.set_closed(switch, True)
        yield
        self.bench.switches.set_closed(switch, False)
        self.bench.stimulus.stop()

    def _filter_of(self, supply: Supply) -> Filter | None:
        """The plan gives a resistance only for the filter on the drain's source-measure unit."""
        time_s, smu_ohms = self.plan.bench.filter_time_s, self._smu_filter_ohm(self._hookup)
        sets_bias = supply in map(self._supplies.get, ("gate", "load", "body"))
        if not (time_s and (smu_ohms or sets_bias)):
            return None
        return Filter(time_s, smu_ohms if supply is self._supplies.get("drain_smu") else None)

    def _name_charged(self) -> None:
        for name in self.nodes.possibly_live:
            _log.warning(
                "The node behind the %s MAY STILL BE LIVE: it was not seen to fall under 50 mV. "
                "Measure it, or discharge it through a resistor, before you touch the device.",
                name,
            )

    def _resets(self) -> Iterator[tuple[str, Callable[[], object]]]:
        bench = self.bench
        if bench.has("switches"):
            for switch in get_args(Switch):
                yield f"{switch} switch", partial(bench.switches.set_closed, switch, False)
        if bench.has("stimulus"):
            yield "stimulus", bench.stimulus.stop
        if bench.has("preamplifier"):
            yield "preamplifier's offset current", partial(bench.preamplifier.set_offset, 0.0)

    def _guard(self, role: str) -> Supply:
        limits = self.plan.limits
        limit = limits.gate_v if role.startswith("gate") else limits.drain_v
        wiring = getattr(self.plan.bench, role, OutputWiring(limit_v=limit))
        if role == "body":
            # Without a limit of its own, the body may only be held at the source's voltage.
            limit = limits.body_v or 0.0
            wiring = OutputWiring(limit_v=limit) if limit else wiring
        return Supply(
            _output_name(role),
            getattr(self.bench, role),
            wiring=wiring,
            limit_v=limit,
            limits=limits,
            pace=self._pace,
        )

    def _gate_compliance_a(self) -> float:
        """A bias filter must charge through its source, so only a bare gate gets less."""
        limit = self.plan.limits.current_a
        filtered = self._smu_filter_ohm(self._hookup) or self.gate_smu is self._supplies.get("gate")
        return limit if filtered else min(limit, _GATE_COMPLIANCE_A)


def body_compliance_a(plan: Plan) -> float:
    return min(plan.limits.current_a, _BODY_COMPLIANCE_A)


def _output_name(role: str) -> str:
    return role.replace("_smu", " SMU") if "smu" in role else f"{role} output"
