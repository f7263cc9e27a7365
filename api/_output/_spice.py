"""A store's flicker noise as the parameters of a SPICE model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import get_args

from fetnoise import extraction
from fetnoise.data import (
    InputError,
    Polarity,
    SpiceCard,
    SpiceModel,
    card_text,
    refuse_existing,
    write_text,
)
from .._analysis._extract import results_of
from .._analysis._locate import StoreLike
from .._analysis._results import Results
from .._analysis._stored import is_at
from .._common import FilePath, require_choice, require_positive, software

_NAMES_SHOWN = 12


def spice_card(
    store: StoreLike,
    model: SpiceModel,
    *,
    polarity: Polarity | None = None,
    tox: float | None = None,
    temperature: float | None = None,
    name: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> SpiceCard:
    """Fit the flicker parameters KF, AF and EF of a SPICE model to a store's noise.

    The card holds the points' total noise in the extraction's `total_band`, traps' bumps included.

    Parameters
    ----------
    store
        A store's file, a `Campaign`, or the `Results` of either.
    model
        "level1", "bsim3" or "bsim4".
    polarity
        "n" or "p", which a store with both needs.
    tox
        The model's oxide thickness in metres. By default it is the store's.
    temperature
        In K. A store with several temperatures needs it, and the nearest is taken.
    name
        The name of the analysis. By default it is that of the given `Results`, or else the newest.
    out
        A file to which the card's text is written too. By default there is none.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Returns
    -------
    SpiceCard
        The estimates `kf`, `af` and `ef`, and the `text` that ends a .model statement with them.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> device = {"polarity": "n", "width_um": 4, "length_um": 2, "drain_voltage_v": 1.8}
    >>> for amperes in (1e-6, 1e-5, 1e-4):
    ...     density = amperes * (1e-19 + 1e-15 / hertz)
    ...     campaign.add_spectrum("M1", hertz, density, drain_current_a=amperes, **device)
    >>> round(fetnoise.spice_card(campaign, "bsim4", tox=4e-9).af.value, 2)
    1.0
    """
    require_choice("model", str(model), get_args(SpiceModel))
    require_choice("polarity", polarity, get_args(Polarity))
    require_positive(temperature=temperature)
    results = results_of(store, name)
    path, analysis = results.store, results._analysis
    if out is not None:
        refuse_store_name(results, Path(out))
        refuse_existing(Path(out), overwrite)
    try:
        chosen = extraction.choose_card_points(analysis, polarity, tox, temperature)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    card = extraction.fit_card(chosen, model)
    source = card_source(results, (point.device.device for point in chosen.points))
    card = replace(card, text=card_text(card, source))
    if out is not None:
        write_text(Path(out), card.text)
    return card


def refuse_store_name(results: Results, out: Path) -> None:
    if out.suffix.lower() == ".h5" or is_at(results.store, out):
        raise InputError(f"{out} is a store's name, and a card is text: end it with .lib")


def card_source(results: Results, devices: Iterable[str]) -> str:
    """Where a card's points came from, for its comments."""
    names, analysis = list(dict.fromkeys(devices)), results._analysis
    shown = ", ".join(names[:_NAMES_SHOWN]) + (" and more" if names[_NAMES_SHOWN:] else "")
    within = f", analysis {analysis.name}" if analysis.name else ""
    return f"{results.store.name}{within} ({software()}): {shown}"
