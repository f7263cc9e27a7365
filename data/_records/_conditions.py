"""The columns that every table of pooled noise shares."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ._plain import Result
from ._values import Estimate, Flags, Hertz, Number, Volts

Nf = Annotated[Estimate, "V^2 um^2"]
NfBound = Annotated[float, "V^2 um^2"]


@dataclass(frozen=True, kw_only=True, eq=False)
class NoiseBias(Result):
    """The condition that a row's noise figures describe: its points' medians and their range."""

    noise_drain_voltage_v: Volts | None = None
    noise_drain_from_v: Volts | None = None
    noise_drain_to_v: Volts | None = None
    noise_body_voltage_v: Volts | None = None
    # Only where all points that have a region have the same.
    noise_region: Literal["linear", "saturation"] | None = None

    @property
    def label(self) -> str:
        """The condition in words, such as "V_DS = 0.05 V, V_BS = -2 V"."""
        low, high = self.noise_drain_from_v, self.noise_drain_to_v
        ends = dict.fromkeys(f"{end:.3g}" for end in (low, high) if end is not None)
        drain = f"V_DS = {' to '.join(ends)} V" if ends else "V_DS unknown"
        body = self.noise_body_voltage_v
        return drain + (f", V_BS = {body:.3g} V" if body else "")


@dataclass(frozen=True, kw_only=True)
class PooledNoise(NoiseBias):
    """The arithmetic mean of the total Nf, and the band that the totals span."""

    nf_total_v2um2: Nf | None = None
    total_low_hz: Hertz | None = None
    total_high_hz: Hertz | None = None


@dataclass(frozen=True, kw_only=True)
class DeviceCondition(PooledNoise):
    """One device's noise at a condition other than the one in its own row."""

    nf_v2um2: Nf | None = None
    nf_spread: Number | None = None
    flags: Flags = ()


@dataclass(frozen=True, kw_only=True)
class LotStatistics(PooledNoise):
    """How the total Nf is distributed over dies. Each `from` and `to` bound a 95 % interval."""

    mean_from_v2um2: NfBound | None = None
    mean_to_v2um2: NfBound | None = None
    nf_total_median_v2um2: Nf | None = None
    median_from_v2um2: NfBound | None = None
    median_to_v2um2: NfBound | None = None
    nf_total_p10_v2um2: Nf | None = None
    p10_from_v2um2: NfBound | None = None
    p10_to_v2um2: NfBound | None = None
    nf_total_p90_v2um2: Nf | None = None
    p90_from_v2um2: NfBound | None = None
    p90_to_v2um2: NfBound | None = None
    # The dies' standard deviation beyond their own errors, over their mean.
    relative_spread: Annotated[Estimate, "1"] | None = None
