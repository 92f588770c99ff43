"""The bench set-up of the manual, with two network namespaces joined by a virtual cable for the two machines."""

import contextlib
import json
import os
import shutil
import subprocess
import sys

import pytest

from colamon._service.net import curve

pytestmark = pytest.mark.slow

TARGET, DESK = "192.0.2.1", "192.0.2.2"  # set aside for documentation, and here reachable only inside the namespaces
FRONTEND, BACKEND = f"tcp://{TARGET}:5570", f"tcp://{TARGET}:5571"


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


@pytest.fixture
def machines():
    names = [f"colamon-{role}-{os.getpid()}" for role in ("target", "desk")]
    with contextlib.ExitStack() as cleanup:
        for name in names:
            if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("network namespaces need iproute2 and root")
            cleanup.callback(ip, f"netns delete {name}")
        ip(f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
        for name, address in zip(names, (TARGET, DESK), strict=True):
            ip(f"-n {name} address add {address}/30 dev cable")
            ip(f"-n {name} link set cable up")
            ip(f"-n {name} link set lo up")

        def start(name, *arguments):
            command = ["ip", "netns", "exec", name, sys.executable, "-m", *map(str, arguments)]
            process = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            cleanup.callback(process.kill)
            return process

        yield *names, start


def test_bench_and_soak_reach_a_monitor_on_another_machine(machines, tmp_path):
    target, desk, start = machines
    curve.create(tmp_path, ["bus", "monitor", "client"])
    bus_key = ("--key", tmp_path / "bus.key_secret", "--allow", tmp_path)
    start(target, "colamon", "bus", "--frontend", FRONTEND, "--backend", BACKEND, *bus_key)
    access = ("--pub", FRONTEND, "--sub", BACKEND, "--bus-key", tmp_path / "bus.key", "--key")
    start(target, "colamon", "monitor", *access, tmp_path / "monitor.key_secret")

    def failures(*arguments):
        process = start(desk, "colamon_hil", *arguments, "--json", *access, tmp_path / "client.key_secret")
        result = json.loads(process.stdout.read())
        print(result)
        assert process.wait() == bool(result["failures"])
        return result["failures"]

    assert failures("bench", "--duration", 2, "--rate", 20, "--deadline", 3, "--timeout", 60) == []
    ip(f"-n {target} link set cable down")
    assert "no bus answered" in failures("bench", "--timeout", 1)[0]
    ip(f"-n {target} link set cable up")
    assert failures("soak", "--messages", 10_000, "--deadline", 30, "--timeout", 60) == []
