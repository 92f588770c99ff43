"""The steps of a build in order, each kept in a cache under a digest of what it depends on."""

import ast
import fcntl
import hashlib
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path

from .._abi.targets import AARCH64, HEADER, PROBE_NAME, TARGETS, Target, supported_targets
from .emit import emit
from .header import header
from .link import build_probe, compiler, link_library
from .lower import lower, unit_of
from .._abi.functions import FUNCTIONS

_PACKAGE = Path(__file__).parent.parent
_UNITS = tuple(dict.fromkeys(map(unit_of, FUNCTIONS)))


def build(arch: str, output: Path, cache: Path, *, native: bool = False, checked: bool = False) -> None:
    """Fill `output` with the header, and each variant for `arch` as a shared library and an object file.

    A full build always has the aarch64 object, so that any installation can check it under emulation.
    `native` builds this machine's fastest variant alone. `checked` traps on any index out of bounds.
    """
    compiler(arch)  # if it is missing, say so before the slow steps
    with tempfile.TemporaryDirectory() as scratch:
        staging = Path(scratch)
        if arch == "x86_64":
            build_probe(staging / PROBE_NAME)
        linked = supported_targets(staging)[:1] if native else [t for t in TARGETS if t.arch == arch]
        compiled = linked if native else list(dict.fromkeys([*linked, AARCH64]))
        objects = _compile(compiled, cache, checked)
        for target in compiled:
            shutil.copy(objects[target], staging / target.object_file.name)
        for target in linked:
            link_library(arch, objects[target], staging / target.library.name)
        (staging / HEADER.name).write_text(header(), encoding="ascii")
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


def _compile(targets: list[Target], cache: Path, checked: bool) -> dict[Target, Path]:
    """Lower the units side by side, then optimise them together for each target."""
    cache.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(len(os.sched_getaffinity(0)), multiprocessing.get_context("fork")) as pool:
        units = list(pool.map(partial(_unit_file, cache, checked), _UNITS))
        return dict(zip(targets, pool.map(partial(_object_file, units), targets), strict=True))


def _unit_file(cache: Path, checked: bool, unit: str) -> Path:
    sources = _sources(_PACKAGE.parent.joinpath(*unit.split(".")).with_suffix(".py"), set())
    tools = [_PACKAGE / name for name in ("_build/lower.py", "_build/bounds.py", "_core/numerics/exported.py")]
    entries = [
        (f.name, f.kernel, f.result, [(p.passing, getattr(p.kind, "dtype", p.kind)) for p in f.parameters])
        for f in FUNCTIONS
        if unit_of(f) == unit
    ]
    digest = _digest((checked, entries), [*sources, *tools])
    return _cached(cache / f"{unit}-{digest}.ll", lambda: lower(unit, checked).encode())


def _object_file(units: list[Path], target: Target) -> Path:
    digest = _digest((target, [unit.name for unit in units]), [_PACKAGE / "_build/emit.py"])
    path = units[0].with_name(f"{target.cpu}-{digest}.o")
    return _cached(path, lambda: emit([unit.read_text("utf-8") for unit in units], target))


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
    """No variant of an earlier build may stay to be loaded. A running process keeps the file it has open."""
    output.mkdir(parents=True, exist_ok=True)
    for stale in [*output.glob("libcolamon-*.so"), *output.glob("colamon-*.o")]:
        if not (staging / stale.name).exists():
            stale.unlink()
    for built in staging.iterdir():
        Path(shutil.copy(built, output / f"{built.name}.partial")).replace(output / built.name)
