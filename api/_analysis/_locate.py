"""Whatever stands for a store: its file's name, a campaign in memory, or results of either."""

from os import PathLike
from pathlib import Path

from fetnoise.data import InputError, Location
from .._common import FilePath
from ._memory._campaign import Campaign
from ._results import Results

StoreLike = FilePath | Campaign | Results


def locate(store: StoreLike) -> Location:
    if isinstance(store, Campaign):
        return store._stored()
    if isinstance(store, Results):
        return store.store
    if not isinstance(store, str | PathLike):
        raise InputError(
            f"a {type(store).__name__} is no store: give a file's name, or make a Campaign of it"
        )
    return Path(store)
