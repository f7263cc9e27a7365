"""A store's flicker noise as BSIM's unified model, in a copy of the user's model library."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from fetnoise import extraction
from fetnoise.data import (
    Analysis,
    Corner,
    InputError,
    Noise,
    Polarity,
    UnifiedCard,
    corner_line,
    flag,
    include_line,
    read_kit,
    refuse_existing,
    refuse_own_file,
    replacing,
    unified_comments,
    unified_parameters,
    write_library,
)
from .._analysis._extract import results_of
from .._analysis._locate import StoreLike
from .._common import FilePath, require_choice, require_positive
from ._spice import card_source, refuse_store_name


def unified_card(
    store: StoreLike,
    model: FilePath,
    *,
    section: str | None = None,
    transistor: str | None = None,
    polarity: Polarity | None = None,
    temperature: float | None = None,
    ngspice: FilePath | None = None,
    time_limit: float = 300.0,
    name: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> UnifiedCard:
    """Fit NOIA, NOIB, NOIC and EF of a BSIM3 or BSIM4 transistor, with ngspice as the evaluator.

    Parameters
    ----------
    store
        A store's file, a `Campaign`, or the `Results` of either.
    model
        The file of your model library, which is never changed.
    section
        Its `.lib` section, where it has several.
    transistor
        Its model or subcircuit, where it has several.
    polarity
        "n" or "p". By default it is that of `transistor`, or the store's only one.
    temperature
        In K. A store with several temperatures needs it, and the nearest is taken.
    ngspice
        The ngspice program. By default it is the one on the path.
    time_limit
        The seconds that each run of ngspice may take, 300 by default.
    name
        The name of the analysis. By default it is that of the given `Results`, or else the newest.
    out
        The file for the library that a netlist loads in place of `model`. By default none is kept.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Returns
    -------
    UnifiedCard
        The parameters with their errors. Its `deviation_after` comes from running the written
        library.

    Raises
    ------
    InputError
        If the written library does not give the fitted noise. `out` then stays as it was.

    Examples
    --------
    >>> card = fetnoise.unified_card(
    ...     "lot.h5", "kit.lib", section="tt", out="noise.lib"
    ... )  # doctest: +SKIP
    >>> print(card.noia, card.deviation_after.rms, card.include)  # doctest: +SKIP
    """
    require_choice("polarity", polarity, get_args(Polarity))
    require_positive(temperature=temperature)
    simulator = extraction.Ngspice(ngspice and Path(ngspice), time_limit)
    kit = read_kit(model, section)
    results = results_of(store, name)
    if out is not None:
        refuse_store_name(results, Path(out))
        refuse_own_file(kit, Path(out))
        refuse_existing(Path(out), overwrite)
    if not (polarity or transistor):
        polarity = _only_polarity(results._analysis)
    device = kit.transistor(transistor, polarity)
    try:
        card = extraction.fit_unified(
            results._analysis, extraction.Evaluator(simulator, kit, device), temperature
        )
    except InputError as error:
        raise InputError(f"{results.store}: {error}") from None
    if device.shared_with:
        shared = flag("cards_shared", ", ".join(device.shared_with))
        card = replace(card, flags=(*card.flags, shared))
    corners = [Corner(c.percentile, c.width_um, c.length_um, c.factor.value) for c in card.corners]
    source = card_source(results, (point.device for point in card.points))
    comments = unified_comments(extraction.with_die_means(card), source)

    # The library is tried first, so that one that fails never takes the place of a good one.
    with TemporaryDirectory(prefix="fetnoise-") as folder:
        draft = Path(folder, "library.lib")
        write_library(kit, device, Noise(**card.fitted), draft, corners=corners, comments=comments)
        written = read_kit(draft, kit.section)
        evaluator = extraction.Evaluator(simulator, written, written.transistor(device.name))
        card = extraction.with_die_means(extraction.confirm_unified(card, evaluator))
        if out is not None:
            with replacing(Path(out)) as temporary:
                shutil.copyfile(draft, temporary)
    return replace(
        card,
        text=unified_parameters(card, device.bins[0].switch),
        library="" if out is None else str(out),
        include="" if out is None else include_line(kit, Path(out)),
        corners=tuple(
            replace(found, line=corner_line(device, corner))
            for found, corner in zip(card.corners, corners, strict=True)
        ),
    )


def _only_polarity(analysis: Analysis) -> Polarity | None:
    known = {device.polarity for device in analysis.devices if device.polarity}
    return known.pop() if len(known) == 1 else None
