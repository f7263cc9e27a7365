"""The small values that every record is made of."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Polarity = Literal["n", "p"]

# A field's unit is its annotation, which is where the store takes its `units` attributes from.
Volts = Annotated[float, "V"]
Amperes = Annotated[float, "A"]
Hertz = Annotated[float, "Hz"]
Ohms = Annotated[float, "ohm"]
Seconds = Annotated[float, "s"]
Kelvin = Annotated[float, "K"]
Microns = Annotated[float, "um"]
Number = Annotated[float, "1"]
OWN_UNIT = "the record's own unit"

# Each is made by `flag`, from the registry.
Flags = tuple[str, ...]


class InputError(ValueError):
    """A file, plan or argument that cannot be used. The message names the place and the remedy."""


@dataclass(frozen=True)
class Estimate:
    """A value with one standard deviation.

    `value` and `sigma` are both in `unit`.
    """

    value: float
    sigma: float
    unit: str = ""

    @property
    def relative_sigma(self) -> float:
        return self.sigma / abs(self.value) if self.value else float("inf")
