import pytest
from compare import approx


@pytest.mark.parametrize("tolerance", [{}, {"rel": 0.015}, {"abs": 2e-28}])
def test_a_tiny_level_is_told_from_zero_and_from_twice_itself(tolerance):
    level = approx(1.657e-26, **tolerance)
    assert [found == level for found in (0, 1.657e-26, 3.314e-26)] == [False, True, False]


def test_a_stated_margin_is_all_that_is_allowed():
    assert approx(1e6, abs=0.1) != 1e6 + 0.5
