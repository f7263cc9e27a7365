"""The records of a large campaign that most deserve a look."""

import math
from collections.abc import Sequence
from itertools import chain, zip_longest

from fetnoise.data import Analysis, DeviceResult, PointResult, flag_code, process_rows


def worst_rows(
    analysis: Analysis, records: Sequence[PointResult | DeviceResult], most: int
) -> list[int]:
    """Takes turns between each kind of flag and the records whose Nf is furthest out."""
    pooled = [
        None if at is None else analysis.process[at].nf_v2um2 for at in process_rows(analysis)
    ]
    distance, flagged = list[float](), dict[str, list[int]]()
    for row, record in enumerate(records):
        own = record.nf_v2um2
        usual = pooled[record.device_row if isinstance(record, PointResult) else row]
        ratio = own.value / usual.value if own and usual else 0
        distance.append(abs(math.log(ratio)) if ratio > 0 else 0)
        for flag in record.flags:
            flagged.setdefault(flag_code(flag), []).append(row)
    queues = (range(len(distance)), *sorted(flagged.values(), key=len))
    turns = zip_longest(*(sorted(rows, key=lambda row: -distance[row]) for rows in queues))
    return sorted(list(dict.fromkeys(row for row in chain(*turns) if row is not None))[:most])
