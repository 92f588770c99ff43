"""One run from start to finish, with its recording and its report."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import colamon
from colamon_sim._errors import InputError, RunError
from colamon_sim._flying import loop
from colamon_sim._flying.bench import Bench, join
from colamon_sim._flying.flight import Flight
from colamon_sim._flying.lockstep import Lockstep, lockstep
from colamon_sim._flying.monitors import monitor_configs, monitor_settings
from colamon_sim._formats.recording import Recorder
from colamon_sim._formats.scenario import Scenario
from colamon_sim._formats.shipped import DEFAULT_SEED
from colamon_sim._report.run_page import RunPage
from colamon_sim._world.formation import Event


def fly_one(
    scenario: Scenario,
    seed: int = DEFAULT_SEED,
    *,
    avoid: bool = True,
    record: Path | None = None,
    report: Path | None = None,
    on_event: Callable[[Event], None] = lambda _: None,
    bench: Bench | None = None,
) -> Flight:
    """With a `bench`, its bus and monitors are used, and none are started."""
    if bench:
        _check_for_bench(scenario)
    flight, told = Flight(scenario, seed, avoid, scenario.names), 0
    configs = monitor_configs(scenario, [] if avoid else [flight.names], [flight.names] if avoid else [])
    page = RunPage(flight, monitor_settings(scenario)) if report else None
    header = {"colamon": colamon.__version__, "scenario": dataclasses.asdict(scenario), "seed": seed, "avoid": avoid}
    with contextlib.ExitStack() as stack:
        if bench:
            client, names = stack.enter_context(join(bench))
            configs = [_stand_in(name, configs) for name in names]
        recorder = None
        if record:
            recorder = stack.enter_context(contextlib.closing(Recorder(record, header | {"monitors": configs})))
        if bench:
            bus = Lockstep(client, dict.fromkeys(names), recorder)
        else:
            bus = stack.enter_context(lockstep(configs, recorder))
        for _ in loop.steps([flight], bus):
            if page:
                page.step()
            for event in flight.events[told:]:
                on_event(event)
            told = len(flight.events)
        if recorder:
            recorder.write(("end", {}))
    if report and page:
        _write_report(report, page.html())
    return flight


def _check_for_bench(scenario: Scenario) -> None:
    for index, craft in enumerate(scenario.spacecraft):
        if craft.monitor_restarts:
            key = f"spacecraft[{index}].monitor_restarts"
            raise InputError(f"{key}: a monitor that is already running cannot be restarted; add --set '{key}=[]'")


def _stand_in(name: str, configs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What a replay starts in place of a bench's monitor, whose own configuration is not known here."""
    shared = {key: value for key, value in configs[0].items() if key not in ("watch", "max_pairs")}
    return next((config for config in configs if config["name"] == name), shared | {"name": name})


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


def _write_report(path: Path, html: str) -> None:
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from None
