"""Checks on the lists that a plan crosses with each other."""

from collections import Counter
from itertools import pairwise

from pydantic import AfterValidator, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from fetnoise.data import same_temperature


def _one_or_more(given: object, check_list: ValidatorFunctionWrapHandler) -> object:
    if isinstance(given, list):
        return check_list(given)
    try:
        return check_list([given])
    except ValidationError as error:
        # The user wrote no list, so the error must not name a place in one.
        raise ValueError(error.errors()[0]["msg"]) from None


def _distinct(values: list[object]) -> list[object]:
    counts = Counter(tuple(each) if isinstance(each, list) else each for each in values)
    for value, count in counts.items():
        if count > 1:
            raise ValueError(f"{value} is listed {count} times: list it once")
    return values


def _apart(kelvins: list[float]) -> list[float]:
    for lower, higher in pairwise(sorted(kelvins)):
        if same_temperature(lower, higher):
            raise ValueError(
                f"{lower:g} K and {higher:g} K would be pooled as one temperature: leave one out, "
                "or measure it in a run of its own"
            )
    return kelvins


ONE_OR_MORE = WrapValidator(_one_or_more)
DISTINCT = AfterValidator(_distinct)
APART = AfterValidator(_apart)
