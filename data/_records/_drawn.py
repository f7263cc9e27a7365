"""What the figures are drawn from. None of it is stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ._measurements import Calibration, Device, Provenance, Quantity
from ._pooled import Analysis
from ._results import SweepFit
from ._values import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumView:
    """A corrected spectrum beside its fit. Every array runs over `frequency`."""

    title: str = ""
    quantity: Quantity
    unit: str
    frequency: Array
    # The floor has been subtracted, so a bin may be negative.
    density: Array
    floor: Array | None = None
    # Why bins took no part in the fit, and which.
    excluded: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    # None where no level was resolved. The error is one standard deviation, if it was stored.
    model: Array | None = None
    model_sigma: Array | None = None
    components: Mapping[str, Array] = field(default_factory=dict)
    # In units of `density_sigma`, each bin's own scatter. Both are NaN where it was excluded.
    residuals: Array | None = None
    density_sigma: Array | None = None
    # What correlation between neighbours multiplies the variance of a mean of many bins by.
    inflation: float = 1.0

    @property
    def fitted(self) -> NDArray[np.bool_]:
        kept = np.ones(len(self.frequency), bool)
        for mask in self.excluded.values():
            kept &= ~mask
        return kept


@dataclass(frozen=True, eq=False, kw_only=True)
class SweepView:
    """A sweep's readings above its floor, less its leakage; or as read, where that failed."""

    title: str = ""
    fit: SweepFit
    # Signed, and in order towards the on state.
    gate_voltage: Array
    # A magnitude.
    current: Array
    cleaned: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class CampaignView:
    """One analysis with its measurements. The two functions read from a store that is open."""

    analysis: Analysis
    provenance: Provenance = field(default_factory=Provenance)
    devices: Sequence[Device] = ()
    calibrations: Sequence[Calibration] = ()
    # One for each of the analysis's checks; None where it has no spectrum.
    checks: Sequence[SpectrumView | None] = ()
    # For each of the analysis's points, whether the pooled results count it.
    trusted: Sequence[bool] = ()
    # By the place in `analysis.points`; None where the point has no spectrum.
    spectrum: Callable[[int], SpectrumView | None]
    # By the place in `devices`; None where the device has no sweep.
    sweep: Callable[[int], SweepView | None]
    # What the user chose to see: rows of the analysis's devices, and a row of its conditions.
    chosen_devices: frozenset[int] | None = None
    chosen_condition: int | None = None
