"""A preamplifier set by hand has no wire: a rehearsal only turns the simulated one's knob."""

from collections.abc import Mapping

from fetnoise.instruments import ManualPreamplifierOptions
from ._wiring import Wiring


class ManualPreamplifierEmulator:
    def __init__(self, options: ManualPreamplifierOptions, wiring: Wiring) -> None:
        wiring.bench.preamplifier.set_range(options.only_range())

    def overrides(self) -> Mapping[str, object]:
        return {}

    def close(self) -> None:
        """Nothing listens."""
