"""What the evaluator is asked, and what it answers. Noise is in A²/Hz, and flicker is at 1 Hz."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CardBias:
    """A size and a bias, from the source and in the sense of an nMOS for both polarities.

    With `current_a`, the gate is set to give that current, and `gate_v` says where to look.
    """

    width_um: float
    length_um: float
    drain_v: float
    body_v: float = 0.0
    temperature_k: float = 300.15
    gate_v: float | None = None
    current_a: float | None = None


@dataclass(frozen=True)
class LeftOut:
    """Stands for a bias at which the card has no answer."""

    reason: str


@dataclass(frozen=True)
class CardNoise:
    """The drain current's noise, white + flicker / f**exponent, from all of an instance's parts."""

    gate_v: float
    current_a: float
    transconductance_s: float
    white: float
    flicker: float
    exponent: float
    # The part of `flicker` that comes from a subcircuit's other elements.
    other_flicker: float = 0.0
    # The current depends so little on the gate that matching it hardly fixes the gate voltage.
    poorly_matched: bool = False


@dataclass(frozen=True)
class CardBasis:
    """The kit's own noise, and the four numbers of `unified_flicker` at the same bias."""

    kit: CardNoise
    a: float
    b: float
    c: float
    w: float

    @property
    def other_flicker(self) -> float:
        return self.kit.other_flicker
