"""`Trigger` as the library's users meet it."""

import copy
import pickle

import numpy as np
import pytest

import colamon

ESTIMATE = {"t": 0, "state": [0, -100, 0, 0, 0, 0], "cov": 1e-6 * np.eye(6), "mean_motion": 0.0011, "hbr": 200}


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda trigger: pickle.loads(pickle.dumps(trigger))])
def test_a_copy_keeps_the_settings_and_the_count_and_then_goes_its_own_way(duplicate):
    red = colamon.Assessor().assess(ESTIMATE)._replace(t_limit=1e4)
    original = colamon.Trigger(raise_count=3)
    assert original.update(red) is None
    twin = duplicate(original)
    assert [twin.update(red), twin.update(red)] == [None, "raised"]
    assert (twin.raised, original.raised) == (True, False)
    assert [original.update(red), original.update(red)] == [None, "raised"]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="did you mean 'raise_count'"):
        colamon.Trigger(raise_cnt=3)
    with pytest.raises(ValueError, match=r"risk: must be the result of Assessor\.assess, not dict"):
        colamon.Trigger().update(ESTIMATE)
