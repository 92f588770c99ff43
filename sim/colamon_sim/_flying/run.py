"""One run from start to finish, with its recording and its report."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import colamon
from colamon_sim._errors import InputError, RunError
from colamon_sim._flying import loading, loop
from colamon_sim._flying.flight import Flight
from colamon_sim._flying.lockstep import lockstep
from colamon_sim._formats.recording import Recorder
from colamon_sim._formats.scenario import Scenario
from colamon_sim._formats.shipped import DEFAULT_SEED
from colamon_sim._report import page
from colamon_sim._report.charts import Run
from colamon_sim._report.track import Track, without_avoidance
from colamon_sim._world.formation import Event


def run(
    scenario: Scenario,
    seed: int = DEFAULT_SEED,
    *,
    avoid: bool = True,
    record: Path | None = None,
    report: Path | None = None,
    on_event: Callable[[Event], None] = lambda _: None,
) -> Flight:
    flights = loop.make_flights(scenario, [seed], avoid)
    flight, configs, track, told = flights[0], loop.monitor_configs(flights), Track(), 0
    header = {"colamon": colamon.__version__, "scenario": dataclasses.asdict(scenario), "seed": seed, "avoid": avoid}
    with contextlib.ExitStack() as stack:
        recorder = None
        if record:
            recorder = stack.enter_context(contextlib.closing(Recorder(record, header | {"monitors": configs})))
        for _ in loop.steps(flights, stack.enter_context(lockstep(configs, recorder))):
            if report:
                track.add(flight.truth)
            for event in flight.events[told:]:
                on_event(event)
            told = len(flight.events)
        if recorder:
            recorder.write(("end", {}))
    if report:
        _write_report(report, flight, track)
    return flight


def check_outputs(inputs: Mapping[str, Path], outputs: Mapping[str, Path | None]) -> None:
    """Find out before a run, and without touching a file, whether its outputs have somewhere to go."""
    taken = {path.resolve(): option for option, path in inputs.items() if path.is_file()}
    for option, path in outputs.items():
        if path is None:
            continue
        _check_writable(path)
        if (other := taken.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{option}: {path} is also given as {other}")


def _check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


def _write_report(path: Path, flight: Flight, track: Track) -> None:
    result, settings = flight.result(), loading.monitor_settings(flight.scenario)
    unavoided = without_avoidance(flight.scenario, flight.seed) if result["burns"] else None
    html = page.render(Run(flight, result, track, {"red": settings.red, "yellow": settings.yellow}, unavoided))
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from None
