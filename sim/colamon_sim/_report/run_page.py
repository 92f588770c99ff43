"""A run as a page: the truth, with what the monitors published about it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from colamon._library.settings import Settings
from colamon_ground._pages import tables
from colamon_ground._pages import words as page_words
from colamon_ground._pages.page import render
from colamon_ground._pages.timeline import Approach, History, Timeline, reading
from colamon_ground._pages.view import Fact, Page, Unavoided
from colamon_sim._flying.flight import Flight
from colamon_sim._report import words
from colamon_sim._report.track import true_positions, without_avoidance
from colamon_sim._world.truth import Pair, Truth


class RunPage:
    """Call `step` after every step of the flight, and `html` at its end."""

    def __init__(self, flight: Flight, settings: Settings) -> None:
        self._flight, self._scenario = flight, flight.scenario
        self._timeline = Timeline(settings)
        self._taken = dict.fromkeys(flight.risks, 0)  # how many of each pair's risks
        self._sent: dict[Pair, dict[int, dict[str, Any]]] = {pair: {} for pair in flight.risks}  # unanswered, by `seq`

    def step(self) -> None:
        flight = self._flight
        for now in true_positions(self._scenario, flight.truth, self._scenario.pairs):
            self._timeline.add(now)
        for pair, sent in flight.estimates.items():
            self._sent[pair][sent["seq"]] = sent
        for pair, log in flight.risks.items():
            for t, risk in log[self._taken[pair] :]:
                nav = self._sent[pair].get(risk["seq"]) if risk["wpc"] is not None else None
                self._timeline.add(reading(risk | {"t": t}, nav)._replace(position=None), nav)
                if nav:
                    self._sent[pair] = {seq: later for seq, later in self._sent[pair].items() if seq >= nav["seq"]}
            self._taken[pair] = len(log)

    def html(self) -> str:
        timeline, result, truth = self._timeline, self._flight.result(), self._flight.truth
        for event in result["events"]:
            if event["kind"] != "level":
                timeline.note(event)
        timeline.closest = self._with_closest(timeline.pairs[self._names(truth.closest.pair)], truth)
        unavoided = self._unavoided(result) if result["burns"] else None
        verdict = words.verdict(result), "red" if result["collided"] else "green"
        if unavoided and unavoided.contact and not result["collided"]:
            verdict = "Collision avoided", "green"
        scenario = self._scenario
        page = Page(
            timeline,
            scenario.name,
            scenario.description,
            list(self._setting()),
            verdict=verdict,
            facts=self._facts(result),
            true_paths=True,
            unavoided=unavoided,
        )
        return render(page)

    def _names(self, pair: Pair) -> tuple[str, str]:
        return self._scenario.names[pair[0]], self._scenario.names[pair[1]]

    def _with_closest(self, history: History, truth: Truth) -> Approach:
        """The closest approach falls between two steps, so it is added to the pair's ranges."""
        closest = truth.closest
        history.settle()
        history.range.extend(np.array([[closest.t, closest.range]]), self._timeline.spans)
        return Approach(closest.range, closest.t, self._names(closest.pair))

    def _unavoided(self, result: dict[str, Any]) -> Unavoided:
        """Of the pair that would have collided or, if none would, of the first that was warned."""
        paths, truth = without_avoidance(self._scenario, self._flight.seed)
        warned = [(event["chief"], event["deputy"]) for event in result["events"] if event["kind"] == "trigger"]
        pair = next((pair for pair in paths if self._names(pair) in warned[:1]), truth.closest.pair)
        contact = None
        if truth.contact:
            pair = truth.contact.pair
            contact = Approach(truth.contact.range, truth.contact.t, self._names(pair))
        paths[pair].settle()
        return Unavoided(self._names(pair), paths[pair], contact)

    def _facts(self, result: dict[str, Any]) -> list[Fact]:
        details = {"Closest approach": tables.closest_approach(self._timeline, words.clock).detail}
        for event in reversed(result["events"]):
            first = f"{words.subject(event)} at {words.clock(event['t'])}"
            if event["kind"] == "trigger":
                details["Triggers"] = first if result["triggers"] == 1 else f"first {first}"
            elif event["kind"] == "burn" and result["burns"] == 1:
                details |= {"Avoidance burns": first, "Delta-v": page_words.burn(event["dv"])}
            elif event["kind"] == "burn":
                details["Avoidance burns"] = f"first {first}"
        return [Fact(name, value, details.get(name, "")) for name, value in words.facts(result)]

    def _setting(self) -> Iterator[str]:
        scenario, link = self._scenario, self._scenario.link
        noise = [f"{sigma * 100:g}" for sigma in np.atleast_1d(scenario.navigation.noise)]
        yield f"seed {self._flight.seed}"
        yield f"avoidance {'on' if self._flight.avoid else 'off'}"
        yield f"{len(scenario.names)} spacecraft, each with its own monitor"
        yield f"horizon {words.span(scenario.horizon)}"
        yield f"{', '.join(noise)} cm fixes every {scenario.step:g} s"
        shares = {name: getattr(link, name) for name in ("loss", "duplication", "reordering")}
        faults = [f"{share:.0%} {name}" for name, share in shares.items() if share]
        faults += [f"{link.delay:g} s delay"] if link.delay else []
        faults += [f"out from {words.clock(start)} to {words.clock(end)}" for start, end in link.outages]
        yield f"link: {', '.join(faults) or 'no faults'}"
