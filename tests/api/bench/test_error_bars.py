"""A quick share of benchmarks/error_bars.py: the whole chain, 50 times at each inversion level."""

import runpy
from pathlib import Path

import numpy as np
from compare import approx

BENCHMARK = Path(__file__).parents[3] / "benchmarks" / "error_bars.py"


def test_intervals_cover_without_bias_near_the_bound():
    benchmark = runpy.run_path(str(BENCHMARK))
    runs = benchmark["measure_many"](range(50), {"spectrum": {"blocks": 30}}, ("likelihood",))
    found = [benchmark["summary"](list(case)) for case in zip(*runs, strict=True)]
    pooled = {name: np.mean([each[name] for each in found], axis=0) for name in found[0]}
    assert np.all(pooled["found"] > 0.97)
    # 150 measurements give coverage to 1.8 %, the bias to 0.08 bars and the scatter to 6 %.
    assert np.all(pooled["coverage"] > 0.95 - 3 * 0.018)
    assert np.all(abs(pooled["bias"]) < 3 * 0.08)
    assert pooled["scatter"] / pooled["bound"] == approx(1.05, abs=3 * 0.06)
