import runpy
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "basilisk_loop.py"


@pytest.fixture(scope="module")
def example():
    pytest.importorskip("Basilisk", reason="needs the extra colamon[basilisk]")
    return runpy.run_path(str(EXAMPLE))


@pytest.mark.slow
def test_the_pair_collides_after_a_warning_that_nobody_heeds(example):
    outcome = example["run"](avoid=False)
    assert outcome.min_range < example["HBR"]
    assert outcome.t_closest - outcome.t_triggers[0] > 3600
    assert outcome.delta_v == 0


@pytest.mark.slow
def test_a_small_burn_keeps_the_pair_apart(example):
    outcome = example["run"](avoid=True)
    assert outcome.min_range > example["HBR"]
    assert 0 < outcome.delta_v <= 0.05


@pytest.mark.slow
def test_the_module_that_tries_the_network_is_not_imported(example):
    example["make_pair"](example["make_earth"]())
    assert "Basilisk.utilities.SimulationBaseClass" in sys.modules
    assert "Basilisk.utilities.simIncludeGravBody" not in sys.modules
