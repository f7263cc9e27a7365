"""The user's model library, as the source of an amplifier's two kinds of transistor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fetnoise.data import Design, Flags, InputError, Kit, Polarity, Transistor, flag, include_line
from ._netlist import Models, includable
from ._parts import MOST_PARTS, Parts, in_parts


@dataclass(frozen=True)
class Build:
    """How a library makes a design's transistors. A polarity that it cannot make has no parts."""

    kit: Kit
    parts: Mapping[Polarity, Parts]
    flags: Flags

    def models(self, loading: str | None = None) -> Models:
        """`loading` is the text that defines the library; by default it names the user's file."""
        if not self.parts:
            return Models()
        loading = loading or include_line(
            self.kit, includable(self.kit.path, bool(self.kit.section))
        )
        # Some kits leave the scale to the netlist.
        scale = min(self.kit.scale(each.transistor) for each in self.parts.values())
        instances = {polarity: each.lines for polarity, each in self.parts.items()}
        return Models([loading, f".option scale={scale:g}"], instances, scale)


def choose_transistors(
    kit: Kit, names: Sequence[str], by_polarity: Mapping[Polarity, str | None]
) -> dict[Polarity, Transistor]:
    """A polarity that is not named takes the library's only transistor, if it has any."""
    named = [kit.transistor(name) for name in names]
    named += [kit.transistor(name, polarity) for polarity, name in by_polarity.items() if name]
    chosen: dict[Polarity, Transistor] = {}
    for each in named:
        if chosen.setdefault(each.polarity, each).name != each.name:
            raise InputError(
                f"{chosen[each.polarity].name} and {each.name} are both {each.polarity}-channel: "
                "name one transistor of each polarity"
            )
    for polarity in by_polarity:
        if polarity not in chosen and kit.names(polarity):
            chosen[polarity] = kit.transistor(None, polarity)
    if not chosen:
        raise InputError(f"{kit.path} has no transistor: give the file that your netlists load")
    return chosen


def build(design: Design, kit: Kit, transistors: Mapping[Polarity, Transistor]) -> Build:
    parts, flags, lacking = {}, [], []
    for sized in design.transistors[::2]:
        transistor = transistors.get(sized.polarity)
        whose = f"the {sized.role} transistors"
        if transistor and (found := in_parts(transistor, sized)):
            parts[sized.polarity] = found
            if found.fingers * found.segments > 1:
                layout = f"{found.fingers} in parallel by {found.segments} in series"
                size = f"{found.width_um:.4g}/{found.length_um:.4g} um"
                flags.append(flag("ngspice_in_parts", f"{whose}: {layout}, each {size}"))
            continue
        reason = f"it has no {sized.polarity}-channel transistor"
        if transistor:
            size = f"{sized.width_um:.4g}/{sized.length_um:.4g} um"
            reason = f"no bin of {transistor.name} holds {size}, even in {MOST_PARTS} equal parts"
        share = 2 * (sized.thermal_share + sized.flicker_share)
        lacking.append(f"{whose}, with {share:.0%} of the noise power: {reason}")
    if not parts:
        flags.append(flag("ngspice_failed", "; ".join(lacking)))
    elif lacking:
        flags.append(flag("ngspice_partial", lacking[0]))
    return Build(kit, parts, tuple(flags))
