"""Records of a spectrum's fit, and of the choices that it was made with."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ._plain import Result
from ._values import (
    OWN_UNIT,
    Array,
    Estimate,
    Flags,
    Hertz,
    Kelvin,
    Number,
)

REFERENCE_HZ = 1000.0

Estimator = Literal["likelihood", "thesis", "log"]
InItsUnit = Annotated[float, "(its own unit)"]


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The relative standard deviation that each source adds to a level; they add in squares."""

    averaging: Number = 0.0
    baseline: Number = 0.0
    gain: Number = 0.0
    impedance: Number = 0.0
    transconductance: Number = 0.0


@dataclass(frozen=True)
class Lorentzian:
    """plateau/(1 + (f/corner)²): the spectrum of one trap.

    `plateau` is a power density in `unit`, which has halved at `corner_hz`.
    """

    plateau: Annotated[Estimate, OWN_UNIT]
    corner_hz: Annotated[Estimate, "Hz"]
    unit: str


@dataclass(frozen=True)
class OtherParameter:
    """One of a user's model, or a value that the fit used and did not measure: it has no sigma."""

    name: str
    value: InItsUnit
    sigma: InItsUnit | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumFit(Result):
    """S(f) = white + flicker·(reference_hz/f)^exponent. Levels are power densities, in `unit`.

    A value is an `Estimate`, or None where the data do not support it; `flags` says why.
    `corner_hz` is where the two terms are equal, and `nf_v2um2` is W·L·f·S_Vg of the flicker term
    at `reference_hz`. `spot` is the measured density there. `total_flicker` and `nf_total_v2um2`
    are those of a 1/f law that holds all noise beyond the white level from `total_low_hz` to
    `total_high_hz`. `white_limit` and `flicker_limit` are 95 % upper limits of unresolved levels.

    `lorentzians` are single traps' bumps, and `other_parameters` those of a user's model or not
    measured. `covariance` runs row by row over white, flicker, exponent and then the rest. The fit
    used the bins from `band_low_hz` to `band_high_hz`, without `spurs_hz`. `white_budget` and
    `flicker_budget` split the relative errors by their source.
    """

    white: Annotated[Estimate, OWN_UNIT] | None = None
    flicker: Annotated[Estimate, OWN_UNIT] | None = None
    exponent: Annotated[Estimate, "1"] | None = None
    corner_hz: Annotated[Estimate, "Hz"] | None = None
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    # The measured density at `reference_hz`, all components together.
    spot: Annotated[Estimate, OWN_UNIT] | None = None
    # The level at `reference_hz`, and the Nf, that a pure 1/f law would need to hold all the
    # noise beyond the white level from `total_low_hz` to `total_high_hz`.
    total_flicker: Annotated[Estimate, OWN_UNIT] | None = None
    nf_total_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    total_low_hz: Hertz | None = None
    total_high_hz: Hertz | None = None
    # 95 % upper limits, for a level that is not resolved.
    white_limit: Annotated[float, OWN_UNIT] | None = None
    flicker_limit: Annotated[float, OWN_UNIT] | None = None
    lorentzians: tuple[Lorentzian, ...] = ()
    other_parameters: tuple[OtherParameter, ...] = ()
    # Row by row: white, flicker, exponent, a user's parameters, then each plateau and corner.
    covariance: Annotated[Array, "(their own units)"] | None = None
    reference_hz: Hertz = REFERENCE_HZ
    unit: str = ""
    band_low_hz: Hertz | None = None
    band_high_hz: Hertz | None = None
    spurs_hz: Annotated[Array, "Hz"] | None = None
    white_budget: Budget | None = None
    # The budget of Nf; without `transconductance`, that of the flicker level.
    flicker_budget: Budget | None = None
    flags: Flags = ()

    @property
    def extra(self) -> dict[str, Estimate]:
        """The measured parameters of the user's own model, by name."""
        others = self.other_parameters
        return {p.name: Estimate(p.value, p.sigma) for p in others if p.sigma is not None}


@dataclass(frozen=True)
class Band:
    low_hz: Hertz
    high_hz: Hertz


@dataclass(frozen=True)
class Constraint:
    """Bounds on a parameter of a spectrum's fit. Equal bounds fix it."""

    parameter: str
    low: InItsUnit
    high: InItsUnit


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices of one extraction."""

    estimator: Estimator = "likelihood"
    band: Band | None = None
    excluded: tuple[Band, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    # In place of each device's own.
    temperature_k: Kelvin | None = None
    # δ in β = 2(1 + δ)·(d√I/dV)².
    delta: Number = 0.0
    # The store whose calibration, or the file whose gain, took the place of the campaign's own.
    calibration: str = ""
    gain: str = ""
    # Where the flicker level, Nf and the spot noise hold.
    reference_hz: Hertz = REFERENCE_HZ
    # The band of the total; without one, each spectrum's fitted band.
    total_band: Band | None = None
    # The harmonics of this frequency are left out.
    mains_hz: Hertz | None = None
