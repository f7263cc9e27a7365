from unittest.mock import Mock

import pytest

from fetnoise.acquisition import retried
from fetnoise.instruments import BenchError, TransientError


def test_a_passing_fault_is_recovered_from_before_each_new_try():
    action, recover = Mock(side_effect=[TransientError("a"), TransientError("b"), 7]), Mock()
    assert retried(action, recover=recover) == 7
    assert [str(call.args[0]) for call in recover.call_args_list] == ["a", "b"]


@pytest.mark.parametrize(("fault", "tries"), [(TransientError, 3), (BenchError, 1)])
def test_a_lasting_fault_is_raised(fault, tries):
    action = Mock(side_effect=fault("broken"))
    with pytest.raises(fault, match="broken"):
        retried(action)
    assert action.call_count == tries
