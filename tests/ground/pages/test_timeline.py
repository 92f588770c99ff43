"""Gathering a stream: what thinning keeps, and what it costs."""

import pickle

import numpy as np
import pytest

from colamon._library.settings import Settings
from colamon_ground._pages.series import Series
from colamon_ground._pages.timeline import Reading, Timeline, reading


@pytest.mark.parametrize("seed", range(6))
def test_thinning_keeps_the_least_and_greatest_of_every_span_whatever_the_order(seed):
    rng = np.random.default_rng(seed)
    t = rng.choice([0.0, -5e4, 1.3e9]) + np.cumsum(rng.exponential(10 ** rng.uniform(-2, 2), 5000))
    rows = np.column_stack([t, rng.standard_cauchy(t.size)])
    series = Series()
    for batch in np.array_split(rng.permutation(rows) if seed % 2 else rows, 17):
        series.extend(batch, 50)
    assert len(series.rows) <= 102 and series.span <= 2 * np.ptp(t) / 49
    kept, spans = set(map(tuple, series.rows)), np.floor(t / series.span)
    for span in np.unique(spans):
        within = rows[spans == span]
        assert {tuple(within[within[:, 1].argmin()]), tuple(within[within[:, 1].argmax()])} <= kept
    assert kept <= set(map(tuple, rows)) and (series.rows[[0, -1], 0] == t[[0, -1]]).all()


def test_a_line_breaks_at_a_gap_and_not_at_a_lost_estimate_or_a_slower_rate():
    series, t = Series(), np.delete(np.arange(200.0), [20, 21, *range(100, 150)])
    series.extend(np.column_stack([t, t]), 720)
    assert [(part[0, 0], part[-1, 0]) for part in series.stretches()] == [(0, 99), (150, 199)]
    assert len(series.stretches(np.array([20.5]))) == 3
    slower = np.arange(300.0, 9000.0, 300.0)
    series.extend(np.column_stack([slower, slower]), 720)
    assert [(part[0, 0], part[-1, 0]) for part in series.stretches()] == [(0, 99), (150, 8700)]


def calm(t, deputy="b"):
    return Reading("a", deputy, float(t), "green", 1e-20, 90 + t % 7, (t % 5, 100.0, 0.0), (1 + t % 3,) * 6)


def test_memory_does_not_grow_with_length_and_one_red_second_survives():
    timeline, sizes = Timeline(Settings()), []
    for t in range(72_000):
        timeline.add(calm(t) if t != 4321 else Reading("a", "b", 4321.0, "red", 0.3, 1.0, (0.0, 7.0, 0.0)))
        if t % 9 == 0:
            timeline.note({"t": float(t), "kind": "trigger", "chief": "a", "deputy": "b"})
        if t + 1 in (18_000, 72_000):
            timeline.settle()
            timeline.events.marks()
            sizes.append(len(pickle.dumps(timeline)))
    history = timeline.pairs["a", "b"]
    assert sizes[1] < 1.1 * sizes[0]
    for series, value in ((history.wpc, 0.3), (history.miss, 1), (history.range, 7), (history.severity, 3)):
        assert [4321, value] in series.rows.tolist()
    assert (timeline.worst.t, timeline.closest, history.triggers) == (4321, (7, 4321, ("a", "b")), 8000)
    marks = sorted([*timeline.events.marks()["trigger"], *(event["t"] for event in timeline.events.listed())])
    assert (marks[0], marks[-1]) == (0, 71_991) and np.diff(marks).max() < 72_000 / 500


@pytest.mark.slow
def test_many_pairs_share_the_memory():
    timeline = Timeline(Settings())
    for t in range(250):
        for deputy in range(200):
            timeline.add(calm(t, str(deputy)))
    timeline.settle()
    assert sum(len(history.range.rows) for history in timeline.pairs.values()) <= 2 * 24_000 + 2 * 200


def test_the_worst_moment_is_by_level_then_wpc_then_miss_distance_and_never_an_unknown():
    timeline = Timeline(Settings())
    for t, (level, wpc, miss) in enumerate([("green", 0, 50), ("green", 0, 40), ("unknown", 0.9, 1), ("green", 0, 45)]):
        timeline.add(Reading("a", "b", t, level, wpc, miss), {"t": t})
    assert timeline.worst_estimate == {"t": 1}
    timeline.add(Reading("a", "c", 4, "red", 0.0, 60), {"t": 4})  # as by `keep_out`
    timeline.add(Reading("a", "b", 5, "yellow", 1e-5, 20), {"t": 5})
    assert timeline.worst_estimate == {"t": 4}


@pytest.mark.parametrize("size", [6, 9])
def test_sigmas_are_read_from_every_form_of_covariance(size):
    root = np.random.default_rng(size).normal(size=(size, size))
    cov, sigmas = root @ root.T, np.linalg.norm(root, axis=1)[:6]
    forms = [{"cov": form} for form in (cov, cov.tolist(), cov.ravel().tolist(), cov[np.tril_indices(size)].tolist())]
    for form in [*forms, {"sigma": sigmas.tolist()}]:
        assert reading({"chief": "a", "deputy": "b", "t": 0}, form).sigmas == pytest.approx(sigmas)
