"""A kit's transistor, and how a netlist uses it."""

from dataclasses import dataclass

from .._records._values import Polarity
from ._bins import Bin, Bsim

# ngspice accepts a size this close to a bin's edge.
_EDGE_M = 1e-9


@dataclass(frozen=True)
class Transistor:
    """A model, or a subcircuit around one.

    `pins` has one of the letters d, g, s and b for each pin. `size_names` are the parameters for
    the width and the length, which count in `length_unit_m`. `paths` lead to the MOSFETs of a
    subcircuit's channel. `needs_scale` says that the kit leaves `.option scale=1u` to the netlist.
    `shared_with` names the other devices that use the same cards.
    """

    name: str
    polarity: Polarity
    version: str
    bins: tuple[Bin, ...]
    length_unit_m: float
    pins: str = "dgsb"
    size_names: tuple[str, str] = ("w", "l")
    paths: tuple[str, ...] = ()
    needs_scale: bool = False
    shared_with: tuple[str, ...] = ()

    @property
    def model(self) -> Bsim:
        return self.bins[0].model

    @property
    def is_subcircuit(self) -> bool:
        return bool(self.paths)

    @property
    def unified(self) -> bool:
        return not any(one.switch for one in self.bins)

    def instance(
        self, label: str, d: str, g: str, s: str, b: str, width_um: float, length_um: float
    ) -> str:
        nodes = " ".join({"d": d, "g": g, "s": s, "b": b}[pin] for pin in self.pins)
        sizes = " ".join(
            f"{name}={size_um * 1e-6 / self.length_unit_m:.12g}"
            for name, size_um in zip(self.size_names, (width_um, length_um), strict=True)
        )
        return f"{'x' if self.is_subcircuit else 'm'}{label} {nodes} {self.name} {sizes}"

    def mosfets(self, label: str) -> tuple[str, ...]:
        """The names that ngspice gives to the channel's MOSFETs in that instance."""
        return tuple(f"m.x{label}.{path}" for path in self.paths) or (f"m{label}",)

    def bin_for(self, width_um: float, length_um: float) -> Bin | None:
        """On an edge between two bins, ngspice takes the first card."""
        if "." not in self.bins[0].name:
            return self.bins[0]
        for one in self.bins:
            if (
                one.wmin_m - _EDGE_M < width_um * 1e-6 < one.wmax_m + _EDGE_M
                and one.lmin_m - _EDGE_M < length_um * 1e-6 < one.lmax_m + _EDGE_M
            ):
                return one
        return None
