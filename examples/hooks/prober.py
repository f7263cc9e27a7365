"""A hook that puts the needles of an MPI prober on each device. See docs/hooks.md."""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property

from fetnoise import BenchError
from fetnoise.instruments import Hookup

# The package prints as it loads, which would spoil the output of `--json`.
with redirect_stdout(sys.stderr):
    from sentio_prober_control.Communication.CommunicatorTcpIp import CommunicatorTcpIp
    from sentio_prober_control.Sentio.ProberSentio import SentioProber

# The column, the row and the subsite in the prober's wafer map.
Place = tuple[int, int, int]


@dataclass(kw_only=True)
class Prober:
    """A prober that runs SENTIO, with its wafer aligned and its contact height set.

    `address` and `port` are those of its remote interface. `sites` gives each device of the
    plan its subsite. A die's `die_x` and `die_y` are the wafer map's column and row.

        Prober(address=my_address, sites={"n_4x2": 0, "p_4x2": 1})(hookup)
    """

    address: str
    sites: Mapping[str, int]
    port: int = 35555
    # None also stands for "not known", so the first move and any after an error separate first.
    _touching: Place | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if not self.address:
            raise ValueError("give the prober's address")

    def __call__(self, hookup: Hookup) -> None:
        if not hookup.device:
            self.separate()
        elif not self.is_on(hookup):
            self._contact(self._place(hookup))

    def is_on(self, hookup: Hookup) -> bool:
        """Whether the needles were put on this hookup's device, and not lifted since."""
        return bool(hookup.device) and self._touching == self._place(hookup)

    def separate(self) -> None:
        """Lower the chuck from the needles."""
        self._touching = None
        self._sentio.move_chuck_separation()

    def _contact(self, place: Place) -> None:
        self.separate()
        reached = self._sentio.map.step_die(*place)
        if reached != place:
            raise BenchError(
                f"the prober went to column, row and subsite {reached}, not {place}: "
                "check its wafer map"
            )
        self._sentio.move_chuck_contact()
        self._touching = place

    def _place(self, hookup: Hookup) -> Place:
        if hookup.die_x is None or hookup.die_y is None:
            raise BenchError(f"{hookup.device!r} is on no die: give the plan a table [dies]")
        if hookup.device not in self.sites:
            raise BenchError(f"{hookup.device!r} has no subsite: add it to the prober's sites")
        return hookup.die_x, hookup.die_y, self.sites[hookup.device]

    @cached_property
    def _sentio(self) -> SentioProber:
        link = CommunicatorTcpIp()
        try:
            link.connect(f"{self.address}:{self.port}")
        except OSError as error:
            link.disconnect()
            raise BenchError(
                f"no prober answers at {self.address}:{self.port} ({error}): "
                "check its address, and that SENTIO takes remote commands"
            ) from error
        return SentioProber(link)

    def close(self) -> None:
        """End the connection, and leave the chuck where it is."""
        if sentio := vars(self).pop("_sentio", None):
            sentio.comm.disconnect()
