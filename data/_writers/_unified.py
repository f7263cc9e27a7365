"""A fitted unified model as text: its parameters alone, and the comments of its library."""

from collections.abc import Mapping

from .._records._unified import UnifiedCard
from ._card import _deviation, _span


def unified_parameters(card: UnifiedCard, switch: Mapping[str, str]) -> str:
    """A line that continues a .model statement. `switch` selects the unified model."""
    fitted = {name: f"{value:.6g}" for name, value in card.fitted.items()}
    return (
        " ".join(["+", *(f"{name}={value}" for name, value in {**switch, **fitted}.items())]) + "\n"
    )


def unified_comments(card: UnifiedCard, source: str) -> list[str]:
    """`source` says where the points came from, and may hold any characters."""
    currents = [point.drain_current_a for point in card.points]
    kelvins = [point.temperature_k for point in card.points]
    estimates = {name: getattr(card, name) for name in card.fitted}
    return [
        f"From {source}.",
        f"Measured: {len(card.points)} point(s) on {card.devices} device(s), "
        f"|Id| {_span(min(currents), max(currents))} A, {_span(min(kelvins), max(kelvins))} K.",
        "Matched: the total noise beyond the white level, traps' bumps included, over "
        f"{_span(card.band_low_hz, card.band_high_hz)} Hz.",
        *(
            f"Fitted: {name.upper()} = {each.value:.4g} +/- {each.sigma:.2g}"
            for name, each in estimates.items()
        ),
        "Deviation of the model from the dies' mean flicker noise, in power:",
        f"  the kit: {_deviation(card.deviation_of_means_before)}",
        f"  this library: {_deviation(card.deviation_of_means_after)}",
        *(f"! {flag}" for flag in card.flags),
    ]
