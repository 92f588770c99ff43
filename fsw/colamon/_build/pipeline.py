"""The steps of a build in order, each kept in a cache under a digest of what it depends on."""

import fcntl
import hashlib
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from .._abi.targets import AARCH64, HEADER, PROBE_NAME, TARGETS, Target, supported_targets
from .emit import emit
from .header import header
from .link import build_probe, compiler, link_library
from .lower import lower

_PACKAGE = Path(__file__).parent.parent
# Everything that the machine code depends on.
_SOURCES = ("_abi/*.py", "_core/**/*.py", "_build/lower.py", "_build/bounds.py", "_build/emit.py")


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
        objects = _compile(compiled, cache / _digest(checked), checked)
        for target in compiled:
            shutil.copy(objects[target], staging)
        for target in linked:
            link_library(arch, objects[target], staging / target.library.name)
        (staging / HEADER.name).write_text(header(), encoding="ascii")
        _replace_contents(output, staging)


def _digest(checked: bool) -> str:
    digest = hashlib.sha256(f"{version('numba')} {version('llvmlite')} {checked}".encode())
    for pattern in _SOURCES:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]


def _compile(targets: list[Target], cache: Path, checked: bool) -> dict[Target, Path]:
    """Lower the kernels once, then optimise them for the targets side by side."""
    cache.mkdir(parents=True, exist_ok=True)
    module = _cached(cache / "core.ll", lambda: lower(checked).encode())
    workers = min(len(targets), len(os.sched_getaffinity(0)))
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        return dict(zip(targets, pool.map(_object_file, [module] * len(targets), targets), strict=True))


def _object_file(module: Path, target: Target) -> Path:
    return _cached(module.with_name(target.object_file.name), lambda: emit(module.read_text("utf-8"), target))


def _cached(path: Path, make: Callable[[], bytes]) -> Path:
    with _locked(path):
        if not path.exists():
            partial = path.with_suffix(".partial")
            partial.write_bytes(make())
            partial.replace(path)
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
