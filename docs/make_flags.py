"""Writes docs/flags.md from the registry of flags: python docs/make_flags.py"""

import re
from collections import defaultdict
from pathlib import Path

from fetnoise.data import flag_kinds

PAGE = Path(__file__).with_name("flags.md")

# A subject that is not listed is headed by its file's name.
HEADINGS = {
    "bench": "Measuring on a bench",
    "campaign": "Points, devices and campaigns",
    "design": "Designing an amplifier",
    "files": "Reading files",
    "point": "A point and its sweep",
    "spectrum": "Fitting a spectrum",
    "spice": "SPICE cards",
    "sweep": "Fitting a gate sweep",
    "telegraph": "Telegraph noise",
    "traces": "Recorded traces",
    "trap_check": "Telegraph noise",
}

INTRODUCTION = """\
<!-- Written by docs/make_flags.py from data/_records/_flags/*.toml. Edit those, and run it. -->
# Flags

A flag says that something was assumed or left out, or that the data cannot support a number.
Results carry their flags in `flags`, and the commands print them. Each flag reads
`code: meaning (this case's numbers); remedy`. The code stays the same in later releases and the
rest may be reworded, so a script should match only what stands before the first colon.

```python
import numpy as np

import fetnoise

np.save("bare.npy", np.random.default_rng(0).normal(0, 1e-3, 10_000))
spectrum = fetnoise.psd_file("bare.npy", rate=1e3)
print(*spectrum.flags, sep="\\n")
assert [flag.partition(":")[0] for flag in spectrum.flags] == ["assumed_unit"]
```

A point with a flag that bars pooling is still reported, but takes no part in any pooled figure.
"""


def cell(text: str) -> str:
    """Options are set as code, and Markdown's own marks stay text."""
    return re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", re.sub(r"[|*<]", r"\\\g<0>", text))


def page() -> str:
    rows = defaultdict(list)
    for code, kind in sorted(flag_kinds().items()):
        bars = "yes" if kind.bars_pooling else "no"
        row = f"| `{code}` | {cell(kind.wording)} | {cell(kind.remedy)} | {bars} |\n"
        rows[HEADINGS.get(kind.subject, kind.subject.capitalize())].append(row)
    head = "| Code | Meaning | Remedy | Bars pooling |\n|---|---|---|---|\n"
    tables = (f"\n## {heading}\n\n{head}{''.join(rows[heading])}" for heading in sorted(rows))
    return INTRODUCTION + "".join(tables)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
