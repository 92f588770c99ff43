"""A short, seeded stretch of what `make fuzz` runs for long."""

import ctypes

import numpy as np
import pytest
from fuzz import fuzz
from jobs import job

from colamon._abi.codes import Level, Status
from colamon._abi.functions import FUNCTIONS
from colamon._abi.records import RISK
from colamon._abi.targets import HEADER, best_target, host_arch
from colamon._build.link import run_compiler
from colamon._library.native import core
from colamon_hil._reference import safe


def test_no_input_breaks_the_core():
    outcomes, failures = fuzz("core", best_target().library, seed=0, cases=1200)
    assert failures == {}
    assert min(outcomes["GREEN"], outcomes["RED"]) > 50 and outcomes["YELLOW"] and len(outcomes) > 20


def test_no_frame_breaks_the_monitor():
    outcomes, failures = fuzz("wire", best_target().library, seed=0, cases=3000)
    assert failures == {}
    assert outcomes["assessed"] > 100 and len(outcomes) >= 10


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("((char *)w)[n] = ((char *)w)[-1] = 0; return 0;", "crash"),
        (
            "colamon_risk green = {.level = 1, .t_limit = 0.0 / 0.0}; *r = green; return 0;",
            "an answer to invalid input",
        ),
        ("colamon_risk green = {.level = 1, .t_limit = 0.0 / 0.0}; *r = green; return 0;", "a plain collision"),
    ],
)
def test_the_fuzzer_catches_a_broken_core(body, failure, tmp_path):
    stubs = [f.name for f in FUNCTIONS if f.name not in ("colamon_assess", "colamon_workspace_bytes")]
    (tmp_path / "stubs.c").write_text("".join(f"int {name}(void) {{ return 0; }}\n" for name in stubs))
    (tmp_path / "broken.c").write_text(
        '#include "colamon.h"\nint64_t colamon_workspace_bytes(const colamon_settings *s) { return 4096; }\n'
        "int32_t colamon_assess(const colamon_settings *s, const colamon_estimate *e, void *w, int64_t n,"
        f" colamon_risk *r) {{ {body} }}"
    )
    library = tmp_path / "broken.so"
    run_compiler(host_arch(), "-shared", "-fPIC", "-I", HEADER.parent, *tmp_path.glob("*.c"), "-o", library)
    assert failure in str(fuzz("core", library, seed=0, cases=3 if failure == "crash" else 60)[1])


@pytest.mark.parametrize(
    ("place", "value", "status"),
    [
        *((place, None, Status.BAD_POINTER) for place in (0, 1, 2, 4)),
        *((3, n, Status.SMALL_WORKSPACE) for n in (-1, 99)),
    ],
)
def test_a_null_pointer_or_a_small_workspace_is_refused(place, value, status):
    settings, estimate = job(safe().estimate)
    size, risk = core().colamon_workspace_bytes(settings), np.zeros(1, RISK.dtype)
    arguments = [settings, estimate, ctypes.create_string_buffer(size), size, risk.ctypes.data]
    assert core().colamon_assess(*arguments) == Status.OK and risk["level"] == Level.GREEN
    arguments[place] = value
    assert core().colamon_assess(*arguments) == status
    assert place == 4 or risk["level"] == Level.UNKNOWN
