"""The steps of a build in order, each kept in a cache under a digest of what it depends on."""

import ast
import fcntl
import filecmp
import hashlib
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path

from .._abi.functions import FUNCTIONS
from .._abi.targets import CORTEX_M7, HEADER, PROBE_NAME, TARGETS, Target, supported_targets
from .emit import emit, optimise
from .header import header
from .link import build_probe, compiler, link_library
from .lower import lower, prepare, unit_of

_PACKAGE = Path(__file__).parent.parent
_UNITS = tuple(dict.fromkeys(map(unit_of, FUNCTIONS)))
_LOWERING = [
    *(_PACKAGE / f"_build/{name}.py" for name in ("bounds", "convention", "lower", "shortcuts")),
    _PACKAGE / "_core/numerics/exported.py",
]
_EMITTING = [_PACKAGE / "_build/emit.py"]
_STAMP = "sources.digest"


def build(arch: str, output: Path, cache: Path, *, only: list[Target] | None = None, checked: bool = False) -> None:
    """Fill `output` with the header, each variant as an object file, and those for `arch` as shared libraries too.

    An x86-64 build has every architecture's object, so that any installation can check them under emulation.
    With `only`, it has those variants and this machine's fastest. `checked` traps on any index out of bounds.
    """
    compiler(arch)  # if it is missing, say so before the slow steps
    with tempfile.TemporaryDirectory() as scratch:
        staging = Path(scratch)
        if arch == "x86_64":
            build_probe(staging / PROBE_NAME)
        if only is None:
            targets = [target for target in TARGETS if arch == "x86_64" or target.arch in (arch, CORTEX_M7.arch)]
        else:
            targets = list(dict.fromkeys([supported_targets(staging)[0], *only]))
        units = {unit: cache / f"{unit}-{_unit_digest(unit, checked)}.bc" for unit in _UNITS}
        for target, compiled in _compile(units, targets, checked).items():
            shutil.copy(compiled, staging / target.object_file.name)
            if target.arch == arch:
                link_library(arch, compiled, staging / target.library.name)
        (staging / HEADER.name).write_text(header(), encoding="ascii")
        (staging / _STAMP).write_text(_digest([file.name for file in units.values()], _EMITTING), encoding="ascii")
        _replace_contents(output, staging)


def _sources(module: Path, found: set[Path]) -> set[Path]:
    """A module's file, and those of all that it imports from the package."""
    if module.exists() and module not in found:
        found.add(module)
        for node in ast.walk(ast.parse(module.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = module.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for candidate in (source, *(source / name.name for name in node.names)):
                    _sources(candidate.with_suffix(".py"), found)
    return found


def _digest(facts: object, sources: Iterable[Path]) -> str:
    digest = hashlib.sha256(f"{version('numba')} {version('llvmlite')} {facts}".encode())
    for source in sorted(sources):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]


def _unit_sources(unit: str) -> set[Path]:
    return _sources(_PACKAGE.parent.joinpath(*unit.split(".")).with_suffix(".py"), set())


def _unit_digest(unit: str, checked: bool) -> str:
    entries = [
        (f.name, f.kernel, f.result, [(p.passing, getattr(p.kind, "dtype", p.kind)) for p in f.parameters])
        for f in FUNCTIONS
        if unit_of(f) == unit
    ]
    return _digest((checked, entries), {*_unit_sources(unit), *_LOWERING})


def _compile(units: dict[str, Path], targets: list[Target], checked: bool) -> dict[Target, Path]:
    """Each unit is lowered once and optimised for each target; then each target's units become one object."""
    for file in units.values():
        file.parent.mkdir(parents=True, exist_ok=True)
    if not all(file.exists() for file in units.values()):
        prepare(checked)  # before the workers are forked, so that Numba is loaded once
    longest_first = sorted(units, key=lambda unit: -sum(source.stat().st_size for source in _unit_sources(unit)))
    with ProcessPoolExecutor(len(os.sched_getaffinity(0)), multiprocessing.get_context("fork")) as pool:
        lowering = [pool.submit(_cached, units[unit], partial(lower, unit, checked)) for unit in longest_first]
        optimising: dict[tuple[Target, Path], Future[Path]] = {}
        for lowered in as_completed(lowering):
            file = lowered.result()
            optimising |= {(target, file): pool.submit(_derived, optimise, target, [file]) for target in targets}
        emitting = {
            target: pool.submit(_derived, emit, target, [optimising[target, file].result() for file in units.values()])
            for target in targets
        }
        return {target: emitted.result() for target, emitted in emitting.items()}


def _derived(step: Callable[[list[bytes], Target], bytes], target: Target, inputs: list[Path]) -> Path:
    digest = _digest((target, [file.name for file in inputs]), _EMITTING)
    path = inputs[0].with_name(f"{target.cpu}-{digest}.{'o' if step is emit else 'bc'}")
    return _cached(path, lambda: step([file.read_bytes() for file in inputs], target))


def _cached(path: Path, make: Callable[[], bytes]) -> Path:
    with _locked(path):
        if not path.exists():
            draft = path.with_suffix(".partial")
            draft.write_bytes(make())
            draft.replace(path)
    return path


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """A second build of the same sources waits for the first instead of repeating it."""
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _replace_contents(output: Path, staging: Path) -> None:
    """No variant built from other sources may stay to be loaded. A running process keeps the file it has open."""
    output.mkdir(parents=True, exist_ok=True)
    if not ((output / _STAMP).exists() and filecmp.cmp(output / _STAMP, staging / _STAMP, shallow=False)):
        for stale in [*output.glob("libcolamon-*.so"), *output.glob("colamon-*.o")]:
            if not (staging / stale.name).exists():
                stale.unlink()
    for built in staging.iterdir():
        Path(shutil.copy(built, output / f"{built.name}.{os.getpid()}")).replace(output / built.name)
