"""The processors that the core is built for, and which of them this machine is."""

import platform
from pathlib import Path
from typing import NamedTuple

LIBRARY_FOLDER = Path(__file__).parent / "_lib"


class Target(NamedTuple):
    arch: str
    cpu: str
    features: frozenset[str] = frozenset()

    @property
    def library(self) -> Path:
        return LIBRARY_FOLDER / f"libcolamon-{self.cpu}.so"


_V3 = frozenset("cx16 lahf_lm popcnt sse4_1 sse4_2 ssse3 avx avx2 bmi1 bmi2 f16c fma abm movbe xsave".split())
_V4 = _V3 | frozenset("avx512f avx512bw avx512cd avx512dq avx512vl".split())

# Best first.
TARGETS = (
    Target("x86_64", "x86-64-v4", _V4),
    Target("x86_64", "x86-64-v3", _V3),
    Target("x86_64", "x86-64"),
    Target("aarch64", "cortex-a53"),
)


def best_target() -> Target:
    features = set(Path("/proc/cpuinfo").read_text().split())
    return next(target for target in TARGETS if target.arch == platform.machine() and target.features <= features)
