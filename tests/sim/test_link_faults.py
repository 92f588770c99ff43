import numpy as np
import pytest

from colamon_sim._formats.scenario import LinkFaults
from colamon_sim._world.link import Link


def deliveries(count=4000, step=10.0, **faults):
    """(step of arrival, step of sending) for one message a step."""
    link, arrived = Link(LinkFaults(**faults), step, np.random.default_rng(0)), []
    for index in range(count + 20):
        if index < count:
            link.send(index * step, index)
        arrived += [(index, sent) for sent in link.arrivals(index * step)]
    return arrived


def test_a_sound_link_delivers_at_once_and_in_order():
    assert deliveries(50, step=0.1) == [(index, index) for index in range(50)]


def test_loss_and_duplication_have_their_rates():
    assert len(deliveries(loss=0.3)) == pytest.approx(2800, abs=100)
    doubled = deliveries(duplication=0.2)
    assert len(doubled) == pytest.approx(4800, abs=90) and len(set(doubled)) == 4000


@pytest.mark.parametrize(("delay", "steps"), [(0.3, 3), (0.25, 3), (0.01, 1)])
def test_a_delayed_message_comes_with_the_first_step_after_it_is_due(delay, steps):
    assert {now - sent for now, sent in deliveries(step=0.1, delay=delay)} == {steps}


def test_reordering_lets_the_next_message_overtake_and_loses_none():
    order = [sent for _, sent in deliveries(reordering=0.25)]
    assert sorted(order) == list(range(4000))
    assert np.sum(np.diff(order) < 0) == pytest.approx(4000 * 0.25 * 0.75, abs=90)


def test_an_outage_loses_exactly_what_is_sent_in_it():
    assert [sent for _, sent in deliveries(8, outages=((20, 50),))] == [0, 1, 5, 6, 7]
