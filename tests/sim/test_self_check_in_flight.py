"""The monitor's self-check against the simulator's own truth and filter."""

import pytest

import colamon
from colamon_sim._flying import loading
from colamon_sim._formats.scenario import PlannedBurn
from colamon_sim._world.formation import Formation


def flagged_times(name, seed, burn=None, told_at=None):
    scenario, monitor = loading.load(name), colamon.Monitor(max_pairs=1)
    formation = Formation(scenario, seed)
    for t in scenario.ticks():
        formation.advance(t)
        if formation.truth.contact:
            return
        estimate = formation.estimate((0, 1)) | {"t": t, "horizon": 2 * scenario.step, "hbr": 1e-3}
        if "inconsistent" in monitor.estimate(estimate, 0.0)[0][1]["flags"]:
            yield t
        if t == told_at:
            formation.avoid(1, burn)


@pytest.mark.parametrize(("name", "fault"), [("stuck-thruster", 2400), ("missed-burn", 5610)])
def test_the_simulator_s_faults_are_flagged_and_nothing_before_them(name, fault):
    for seed in range(3):
        assert fault < next(flagged_times(name, seed)) <= fault + 100


@pytest.mark.parametrize("seeds", [1, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["safe-ei", "heo-pair", "drag-drift", "calibration-random-drag"])
def test_the_simulator_s_honest_filter_is_not_flagged(name, seeds):
    assert [t for seed in range(seeds) for t in flagged_times(name, seed)] == []


@pytest.mark.parametrize("steps_ahead", [0, 0.5, 1, 2])
def test_a_burn_is_not_flagged_even_at_the_very_time_of_an_estimate(steps_ahead):
    step = loading.load("safe-ei").step
    burn = PlannedBurn(t=(10 + steps_ahead) * step, dv=(0.0, 0.01, 0.0))
    assert list(flagged_times("safe-ei", 0, burn, told_at=10 * step)) == []
