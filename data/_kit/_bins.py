"""What a BSIM card says about its flicker noise and its range of sizes."""

from dataclasses import dataclass, field
from typing import Literal

from ._expressions import ExpressionError, Parameters
from ._scopes import Card

Bsim = Literal["bsim3", "bsim4"]

_LEVELS: dict[float, Bsim] = {8: "bsim3", 49: "bsim3", 14: "bsim4", 54: "bsim4"}
# NOIA, NOIB and NOIC where a card leaves them out.
_DEFAULTS = {
    ("bsim3", "nmos"): (1e20, 5e4, -1.4e-12),
    ("bsim3", "pmos"): (9.9e18, 2.4e3, 1.4e-12),
    ("bsim4", "nmos"): (6.25e41, 3.125e26, 8.75e9),
    ("bsim4", "pmos"): (6.188e40, 1.5e25, 8.75e9),
}
# The switch, and for each setting that selects KF the unified one with the same thermal noise.
_SWITCHES: dict[Bsim, tuple[str, dict[float, int]]] = {
    "bsim3": ("noimod", {1: 3, 4: 2, 5: 6}),
    "bsim4": ("fnoimod", {0: 1}),
}


@dataclass(frozen=True)
class Bin:
    """One card of a transistor, with BSIM's defaults for what it leaves out, in BSIM's units.

    `switch` is the assignment that would select the unified model, or empty if the card does.
    """

    name: str
    model: Bsim
    noia: float
    noib: float
    noic: float
    ef: float
    em: float
    oxide_m: float
    lmin_m: float
    lmax_m: float
    wmin_m: float
    wmax_m: float
    switch: dict[str, str] = field(compare=False)
    card: Card = field(compare=False, repr=False)


def read_bin(card: Card, parameters: Parameters) -> Bin:
    values = card.values()

    def number(name: str, default: float) -> float:
        try:
            return parameters.evaluate(values[name]) if name in values else default
        except ExpressionError as error:
            raise card.statement.error(
                f"{name} of {card.name} has no value, since {error}. If your netlists set "
                "parameters before they load the kit, give a file that does both"
            ) from None

    level = number("level", 1)
    model = _LEVELS.get(level)
    if not model or (model, card.kind) not in _DEFAULTS:
        what = f"level {level:g}" if card.kind in ("nmos", "pmos") else card.kind
        raise card.statement.error(
            f"{card.name} is a {what} model, but the unified flicker model needs BSIM3 (level 8 or "
            "49) or BSIM4 (level 14 or 54); give such a library, or export a KF card"
        )
    noia, noib, noic = _DEFAULTS[model, card.kind]
    switch, unified = _SWITCHES[model]
    setting = unified.get(number(switch, 1))
    return Bin(
        name=card.name,
        model=model,
        noia=number("noia", noia),
        noib=number("noib", noib),
        noic=number("noic", noic),
        ef=number("ef", 1.0),
        em=number("em", 4.1e7),
        oxide_m=number("toxe", 3e-9) if model == "bsim4" else number("tox", 1.5e-8),
        lmin_m=number("lmin", 0.0),
        lmax_m=number("lmax", 1.0),
        wmin_m=number("wmin", 0.0),
        wmax_m=number("wmax", 1.0),
        switch={switch: str(setting)} if setting else {},
        card=card,
    )
