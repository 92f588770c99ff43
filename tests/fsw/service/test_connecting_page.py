"""What the walk-through tells a filter's author is so."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import colamon
from colamon_hil._rig.processes import Rig

PAGE = (Path(__file__).parents[3] / "docs/connecting.md").read_text(encoding="utf-8")
N = 0.0011


def block(start):
    [code] = re.findall(rf"```python\n({start}.*?)```", PAGE, re.S)
    return code


def test_the_plain_client_of_the_manual_receives_a_trigger_each_time():
    code = block("import msgpack")
    assert "colamon" not in code and "process_noise" in code
    assert len([line for line in code.splitlines() if line]) <= 25
    with Rig() as rig:
        rig.start_monitor()
        code = code.replace("tcp://127.0.0.1:5570", rig.frontend).replace("tcp://127.0.0.1:5571", rig.backend)
        assert ":557" not in code.replace(rig.frontend, "").replace(rig.backend, "")
        client, ids = rig.client(), set()
        for _ in range(2):
            output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
            assert "raised" in output.stdout
            assert client.expect("risk", t=1)["flags"] == []
            [trigger] = client.expect("health", lambda h: any(t["acknowledged"] for t in h["triggers"]))["triggers"]
            ids.add(trigger["id"])
        assert len(ids) == 2


@pytest.mark.parametrize("dt", [1.0, 10.0])
def test_the_noise_taken_from_q_forecasts_what_the_filter_does(dt):
    white, tau, sigma = np.array([1e-5, 2e-6, 5e-6]), np.array([300.0, 900.0, 5000.0]), np.array([1e-7, 2e-7, 3e-7])
    rates = np.eye(9, k=3) - np.diag([0] * 6 + [*1 / tau])
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * N**2, 2 * N, -2 * N, -(N**2)
    density = np.diag([0, 0, 0, *white**2, *2 * sigma**2 / tau])
    van_loan = expm(dt * np.block([[-rates, density], [np.zeros((9, 9)), rates.T]]))
    transition = van_loan[9:, 9:].T
    noise, page = transition @ van_loan[:9, 9:], {}
    exec(block("import numpy"), page)
    fields = page["noise_fields"](transition, noise, dt)
    assert np.allclose([*fields.values()], [white, tau, sigma], rtol=0.01, atol=0)

    cov = start = np.diag([1e-4] * 3 + [1e-10] * 3 + [1e-16] * 3)
    for _ in range(round(3000 / dt)):
        cov = transition @ cov @ transition.T + noise
    nav = {"t": 0, "state": [0, 8, 0, 0, 0, 0], "cov": start, "mean_motion": N, "hbr": 4, "horizon": 3000}
    kpc = colamon.Assessor().waveform(nav | fields).kpc[-1]
    assert 1e-6 < kpc == pytest.approx(colamon.kpc([0, 8, 0], cov[:3, :3], 4), rel=0.02)


def test_an_unconverged_filter_is_red_and_a_lost_one_diluted():
    nav = {"t": 0, "state": [0, 100, 0, 0, 0, 0], "mean_motion": N, "hbr": 10}
    sigmas = ((0.1, 1e-4), (10, 0.03), (1000, 1))
    converged, early, lost = (colamon.Assessor().assess(nav | {"sigma": [r] * 3 + [v] * 3}) for r, v in sigmas)
    assert (converged.level, early.level) == ("green", "red")
    assert lost.level != "red" and "diluted" in lost.flags
