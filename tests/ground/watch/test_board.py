"""What `colamon watch` makes of a bus's messages, and how it shows it. No sockets, and time is an argument."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from page_cases import ESCAPES, ESCAPES_SPELT, NAMES, Parsed, drifting

from colamon._library.settings import Settings
from colamon._service.formats import wire
from colamon_ground._watch import terminal
from colamon_ground._watch.board import Board
from colamon_ground._watch.server import past, present
from colamon_ground._watch.status import status
from colamon_sim._formats.recording import Arrival

PAIR = {"chief": "lead", "deputy": "trail"}
COLA = {**PAIR, "id": "1", "monitor": "m", "state": "raised", "t": 2.0, "wpc": 0.5, "t_peak": 3002.0}
ADVICE = {**PAIR, "id": "1", "burner": "trail", "status": "found", "t": 62.0, "dv": [0, 0.002, 0], "wpc": 1e-9}
OWN_CODES = re.compile(r"\x1b\[\d+;1H\x1b\[2K|\x1b\[[\d;]+m|\a$")


def risk(t, level="green", wpc=1e-12, **fields):
    return "risk", {**PAIR, "t": float(t), "seq": t, "level": level, "wpc": wpc, "miss_distance": 40.0, **fields}


def health(level="green", triggers=(), monitor="m", age=0.5, **fields):
    pairs = [{**PAIR, "level": level, "flags": [], "age": age}] if level else []
    held = [{**PAIR, "id": identity, "acknowledged": True} for identity in triggers]
    return "health", {"monitor": monitor, "clock": "wall", "uptime": 9.0, "pairs": pairs, "triggers": held, **fields}


def hear(board, now, *messages):
    for kind, payload in messages:
        board.take(kind, payload, now)
    board.look(now)
    return status(board)


def kinds(board):
    return [event.get("level", event["kind"]) for event in board.news]


def screen(shown, size=(120, 30), news=()):
    frame = terminal.Screen("bus", colour=True).frame(shown, news, "footer", size)
    return [OWN_CODES.sub("", line) for line in re.split(r"\x1b\[\d+;1H\x1b\[2K", frame)[1:]]


@pytest.fixture
def board():
    return Board(Settings(), 0.0)


def test_a_pair_shows_its_level_trend_miss_distance_range_and_age(board):
    for t, wpc in enumerate((1e-12, 1e-9, 1e-5)):
        hear(board, t, ("nav", drifting(t)), risk(t, "yellow" if t == 2 else "green", wpc))
    shown = hear(board, 3.5, health("yellow"))
    assert shown.rows == [("lead / trail", "yellow", "1.0e-05", "▁▃▅ ↑", "40.0 m", "30.1 m", "1.5 s", "")]
    assert (shown.verdict, shown.alarms) == (("1 pair yellow", "yellow"), [])


def test_under_the_bus_clock_time_passes_by_ticks_whatever_their_epoch(board):
    hear(board, 0, risk(1600), health(clock="bus", t=660.0, age=60.0))
    shown = hear(board, 2)
    assert (shown.rows[0].age, shown.time) == ("60 s", "t = 1660 s")


def test_a_silent_monitor_is_an_alarm_and_its_green_is_withdrawn_until_it_is_back(board):
    hear(board, 0, risk(0), health())
    assert hear(board, 2.9).verdict == ("All green", "green")
    shown = hear(board, 12)
    assert shown.alarms == ["MONITOR SILENT: no health from m for 12 s"] and shown.verdict[1] == "red"
    assert (shown.rows[0].level, shown.rows[0].wpc, shown.rows[0].notes) == ("unknown", "-", "monitor silent")
    assert board.timeline.pairs["lead", "trail"].level == "unknown"
    assert hear(board, 13, health()).verdict == ("All green", "green")
    assert kinds(board) == ["green", "silence", "unknown", "heard", "green"]


def test_one_silent_monitor_of_two_is_an_alarm_though_the_other_keeps_the_pair(board):
    hear(board, 0, risk(0), health(), health(monitor="other"))
    shown = hear(board, 5, health())
    assert (shown.rows[0].level, shown.verdict[0]) == ("green", "Not protected") and "other" in shown.alarms[0]


def test_a_pair_that_no_monitor_watches_is_unknown(board):
    assert "NO MONITOR" in hear(board, 4, ("nav", drifting(0))).alarms[0]
    hear(board, 5, risk(1), health())
    shown = hear(board, 9, health(None, uptime=0.1))
    assert (shown.rows[0].level, shown.rows[0].notes, shown.alarms) == ("unknown", "no monitor", [])
    assert "restart" in kinds(board)


def test_of_two_monitors_answers_the_graver_counts_and_one_is_not_counted_twice(board):
    for order in ((risk(1), risk(1, "red", 0.1)), (risk(2, "red", 0.1), risk(2))):
        assert hear(board, 1, *order, health("red"), health(monitor="other")).rows[0].level == "red"
    assert len(hear(board, 2, risk(3), risk(3)).rows[0].trend.split()[0]) == 4


def test_a_stale_notice_replaces_the_level_and_keeps_the_trigger(board):
    hear(board, 0, risk(0, "red", 0.5), ("cola", COLA))
    shown = hear(board, 6, risk(0, "unknown", None, flags=["stale"]), health("unknown", ["1"]))
    assert (shown.rows[0].level, shown.rows[0].notes, shown.rows[0].age) == ("unknown", "TRIGGER, stale", "6.0 s")
    assert board.timeline.level_changes.listed()[-1]["t"] == 6


def test_a_trigger_and_its_advice_are_told_once_and_go_when_it_clears(board):
    shown = hear(board, 2, risk(2, "red", 0.5), *[("cola", COLA), ("advice", ADVICE)] * 3)
    assert shown.triggers == ["lead / trail: raised by m; NOT ACKNOWLEDGED; risk peaks at t = 3002 s (in 50 min)"]
    assert "trail to burn +2.0 mm/s along-track at t = 62 s (in 60 s)" in shown.advice[0]
    worse = ADVICE | {"status": "best_effort", "unverified": {"third": "stale"}}
    shown = hear(board, 3, ("ack", {"id": "1"}), ("advice", worse))
    assert "; acknowledged" in shown.triggers[0] and re.search(r"NOT SAFE.*NOT VERIFIED against third", shown.advice[0])
    shown = hear(board, 4, risk(4), ("cola", COLA | {"state": "cleared"}))
    assert (shown.triggers, shown.advice) == ([], [])
    assert kinds(board) == ["red", "trigger", "advice", "advice", "green", "cleared"]


def test_health_makes_up_for_missed_messages_and_a_lost_trigger_is_not_called_cleared(board):
    shown = hear(board, 0, health("red", ["1"]))
    assert (shown.rows[0].level, shown.verdict[0]) == ("red", "1 trigger raised")
    assert not hear(board, 1, health("green")).triggers
    assert kinds(board) == ["red", "trigger", "green", "dropped"]


def test_a_reset_forgets_a_pair_even_if_an_answer_was_under_way(board):
    hear(board, 0, risk(0, "red", 0.5), ("cola", COLA), health("red", ["1"]), ("reset", {}), risk(1, "red", 0.5))
    assert hear(board, 1, health(None, counters={"resets": 1})).verdict[0] == "Waiting for estimates"


def test_the_thresholds_are_the_monitors(board):
    hear(board, 0, health(settings={"red": 1e-3, "stale_after": 60}))
    assert board.timeline.settings == Settings(red=1e-3)


@pytest.mark.parametrize(
    ("then", "kept"), [([("reset", {}), risk(0)], 1), ([risk(0)], 1), ([risk(1e9), risk(1003)], 5)]
)
def test_a_new_run_starts_a_new_timeline_and_one_wild_stamp_does_not(board, then, kept):
    hear(board, 0, risk(1000), risk(1001), risk(1002), *then)
    assert board.timeline.pairs["lead", "trail"].levels.total() == kept


def test_a_slow_monitor_s_answer_is_no_new_run_and_hides_no_newer_one(board):
    for t in (0, 100, 200):
        hear(board, 0, ("nav", drifting(t)), risk(t, "red", 0.5))
    assert hear(board, 0, risk(0)).rows[0][1] == "red"
    assert "reset" not in kinds(board)
    hear(board, 0, ("nav", drifting(0)), risk(0))
    assert "reset" in kinds(board)


@pytest.mark.parametrize("name", [*NAMES, ESCAPES])
def test_names_stay_text_everywhere(board, name):
    names = {"chief": name, "deputy": "d", "monitor": name, "burner": name, "flags": [name], "unverified": {name: name}}
    messages = [risk(2, "red", 0.5), ("cola", COLA), ("advice", ADVICE), health(None, problems=[name])]
    hear(board, 0, *((kind, payload | names) for kind, payload in messages[::-1]))
    shown, spelt = hear(board, 9), ESCAPES_SPELT if name == ESCAPES else name
    piped = terminal.Lines().frame(shown, board.news, 0.0, whole=True).split("\n")
    for lines in (screen(shown, (250, 40), board.news), piped):
        assert all(line.isprintable() for line in lines) and sum(spelt in line for line in lines) >= 8
    page = Parsed(present(board.timeline, shown, []) + past(board.timeline))
    assert page.text.count(spelt) >= 8 and not {element["tag"] for element in page.tags} & {"b", "img", "script"}


@pytest.mark.parametrize("size", [(80, 24), (120, 50), (40, 10), (5, 2), (1, 1)])
def test_the_screen_fits_and_the_alarm_and_the_gravest_pair_come_first(board, size):
    calm = [risk(0, deputy=f"衛星 {number} " * 5) for number in range(100)]
    hear(board, 0, health(None))
    lines = screen(hear(board, 9, *calm, risk(0, "red", 0.5), ("cola", COLA)), size, board.news)
    assert len(lines) == size[1] and max(len(line) + sum(map(line.count, "衛星")) for line in lines) <= size[0]
    if size[0] >= 80:
        text = "\n".join(lines)
        assert re.search(r"(?s)MONITOR SILENT.*\nlead / trail +RED .*… \d+ more.*Triggers", text)


def test_a_pipe_gets_an_alarm_at_once_and_again_every_ten_seconds(board):
    lines, told = terminal.Lines(), []
    hear(board, 0, risk(0), health())
    for now in range(25):
        told += [now] * lines.frame(hear(board, now), [], now).count("MONITOR SILENT")
    assert told == [4, 10, 20]


SCALARS = (
    st.none() | st.booleans() | st.floats() | st.integers(-(2**63), 2**63) | st.text(max_size=3) | st.binary(max_size=2)
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=6,
)
SAMPLES = [
    ("nav", drifting(2)),
    risk(2, "red", 0.5, flags=[]),
    ("cola", COLA),
    ("advice", ADVICE | {"t_latest": 90.0, "unverified": {}}),
    health("red", ["1"], clock="bus", t=2.0, counters={"assessed": 1}, problems=[], settings={}),
]
FIELDS = [(index, key) for index, (_, payload) in enumerate(SAMPLES) for key in payload]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.dictionaries(st.sampled_from(FIELDS), VALUES, min_size=2, max_size=6))
def test_no_field_of_a_message_can_stop_the_watch(changes):
    board = Board(Settings(), 0.0)
    for index, (kind, payload) in [*enumerate(SAMPLES)] * 2:
        changed = payload | {key: value for (which, key), value in changes.items() if which == index}
        if message := Arrival(0.0, [kind.encode(), wire.encode(changed)]).message():
            hear(board, 1.0, message)
    shown = hear(board, 9.0)
    assert shown.alarms and all(line.isprintable() for line in screen(shown, news=board.news))
    assert 'role="alert"' in present(board.timeline, shown, []) + past(board.timeline)
