"""`python -m colamon._build`: compile the core in place."""

import argparse
import hashlib
import os
import platform
import shutil
import tempfile
from pathlib import Path

from .._targets import LIBRARY_FOLDER, TARGETS, Target, best_target
from .link import link
from .lower import lower

PACKAGE = Path(__file__).parent.parent


def source_digest() -> str:
    digest = hashlib.sha256()
    for folder in ("_abi", "_core", "_build"):
        for source in sorted((PACKAGE / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def build(targets: list[Target], cache: Path) -> None:
    cache = cache / source_digest()
    cache.mkdir(parents=True, exist_ok=True)
    LIBRARY_FOLDER.mkdir(exist_ok=True)
    core = ""
    for target in targets:
        cached = cache / target.library.name
        if not cached.exists():
            core = core or lower()
            partial = cached.with_suffix(f".{os.getpid()}")
            link(core, target, partial)
            partial.replace(cached)
        target.library.unlink(missing_ok=True)  # a running process keeps the old one
        shutil.copy(cached, target.library)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--native", action="store_true", help="only the variant that this machine loads")
    native = parser.parse_args().native
    targets = [best_target()] if native else [target for target in TARGETS if target.arch == platform.machine()]
    with tempfile.TemporaryDirectory() as scratch:
        build(targets, Path(os.environ.get("COLAMON_BUILD_CACHE", scratch)))


if __name__ == "__main__":
    main()
