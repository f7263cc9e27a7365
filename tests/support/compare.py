"""The one way in which tests compare numbers."""

import pandas as pd
import pytest


def approx(expected, rel=None, abs=0):
    """Equal within a share `rel` of `expected`, or within a stated margin `abs`.

    pytest's own also accepts whatever lies within 1e-12, and so takes zero for any noise level.
    """
    if rel is None:
        rel = 0 if abs else 1e-6
    return pytest.approx(expected, rel=rel, abs=abs)  # noqa: TID251


def assert_same_table(found, expected):
    """pandas' own comparison passes whatever differs by under 1e-8."""
    pd.testing.assert_frame_equal(found, expected, check_exact=True)  # noqa: TID251
