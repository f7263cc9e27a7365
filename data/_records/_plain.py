"""Records as JSON values, as rows of a table and as text to read."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any

from ._fields import Field, record_fields
from ._values import OWN_UNIT

_MOST_NESTED = 8


class Result:
    """What every record of results can do."""

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return to_json(self)

    def __init_subclass__(cls) -> None:
        # `dataclass` would write over a `__repr__` that is only inherited.
        cls.__repr__ = _as_text  # type: ignore[assignment,method-assign]

    def _repr_html_(self) -> str:
        style = 'style="text-align: left; white-space: pre-wrap"'
        rows = ("".join(f"<td {style}>{escape(text)}</td>" for text in row) for row in _lines(self))
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        # The classes keep a notebook from reading a user's `$` as mathematics.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<caption>{type(self).__name__}</caption>{body}</table>"
        )


def number_text(number: float, sigma: float | None = None) -> str:
    """Write a number as fetnoise prints it.

    Parameters
    ----------
    number
        The value, in any unit.
    sigma
        Its standard deviation, in the same unit. By default it has none.

    Returns
    -------
    str
        The text, without a unit. An estimate shows two digits of its error, and no more of its
        value.

    Examples
    --------
    >>> import fetnoise
    >>> fetnoise.number_text(1.2345e-9, 2.1e-11)
    '(1.234 ± 0.021)e-9'
    """
    if not sigma:
        return f"{number:.0f}" if 1e3 <= abs(number) < 1e7 else f"{number:.4g}"
    if not math.isfinite(number + sigma):
        return f"{number:.4g} ± {sigma:.2g}"
    power = math.floor(math.log10(max(abs(number), sigma)))
    power = 0 if -2 <= power <= 3 else power
    digits = min(6, max(0, 1 + power - math.floor(math.log10(sigma))))
    pair = f"{number / 10**power:.{digits}f} ± {sigma / 10**power:.{digits}f}"
    return f"({pair})e{power}" if power else pair


def _as_text(record: Result) -> str:
    lines = list(_lines(record))
    width = max((len(name) for name, _, _ in lines), default=0)
    body = (f"  {name:{width}}  {text} {unit}".rstrip() for name, text, unit in lines)
    return "\n".join((type(record).__name__, *body))


def _lines(record: Any, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """The name, value and unit of each field that holds something."""
    for field in record_fields(record.__class__):
        name, value = prefix + field.name, getattr(record, field.name)
        if value is None or (field.kind == "text" and not value):
            continue
        unit = getattr(value, "unit", "") if field.kind == "estimate" else ""
        unit = unit or (getattr(record, "unit", "") if field.unit == OWN_UNIT else field.unit)
        unit = "" if unit == "1" else unit
        match field.kind:
            case "estimate":
                yield name, number_text(value.value, value.sigma), unit
            case "number":
                yield name, number_text(value), unit
            case "flags":
                yield from (("flag", flag, "") for flag in value)
            case "record":
                yield from _lines(value, f"{name}.")
            case "records" if len(value) <= _MOST_NESTED:
                for index, item in enumerate(value):
                    yield from _lines(item, f"{name}[{index}].")
            case "array" | "records":
                yield name, f"{len(value):,} in all", ""
            case _:
                yield name, str(value), ""


def to_json(record: Any) -> dict[str, Any]:
    """An estimate becomes {"value", "sigma"}; whatever is missing becomes None."""
    fields = record_fields(record.__class__)
    return {field.name: _json_value(field, getattr(record, field.name)) for field in fields}


def _json_value(field: Field, value: Any) -> Any:
    if value is None:
        return [] if field.kind == "array" else None
    match field.kind:
        case "estimate":
            return {"value": _finite(value.value), "sigma": _finite(value.sigma)}
        case "number":
            return _finite(value)
        case "array":
            return [_finite(number) for number in value]
        case "flags":
            return list(value)
        case "record":
            return to_json(value)
        case "records":
            return [to_json(item) for item in value]
    return value


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def to_row(record_type: Any, record: Any, prefix: str = "") -> dict[str, Any]:
    """One flat row, with `NAME_sigma` beside each estimate. Arrays and lists are left out."""
    row: dict[str, Any] = {}
    for field in record_fields(record_type):
        name, value = prefix + field.name, getattr(record, field.name, None)
        if field.kind == "estimate":
            row[name] = value.value if value else math.nan
            row[f"{name}_sigma"] = value.sigma if value else math.nan
        elif field.kind == "number":
            row[name] = math.nan if value is None else value
        elif field.kind == "flags":
            row[name] = " | ".join(value or ())
        elif field.kind == "record":
            row |= to_row(field.record, value, f"{name}_")
        elif field.kind not in ("array", "records"):
            row[name] = value
    return row
