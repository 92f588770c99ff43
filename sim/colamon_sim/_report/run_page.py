"""A run as a page."""

from colamon._library.settings import Settings
from colamon_sim._flying.flight import Flight
from colamon_sim._report import page
from colamon_sim._report.charts import Run
from colamon_sim._report.track import Track, without_avoidance


class RunPage:
    """Call `step` after every step of the flight, and `html` at its end."""

    def __init__(self, flight: Flight, settings: Settings) -> None:
        self._flight, self._settings, self._track = flight, settings, Track()

    def step(self) -> None:
        self._track.add(self._flight.truth)

    def html(self) -> str:
        flight, result = self._flight, self._flight.result()
        unavoided = without_avoidance(flight.scenario, flight.seed) if result["burns"] else None
        thresholds = {"red": self._settings.red, "yellow": self._settings.yellow}
        return page.render(Run(flight, result, self._track, thresholds, unavoided))
