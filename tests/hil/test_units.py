"""The systemd units."""

import configparser
import os
import shlex
import shutil
import socket
import subprocess

import pytest
from hil_support import lacking, need

from colamon_hil._cli import main
from colamon_hil._units import SERVICES, unit


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("service", SERVICES)
def test_systemd_finds_nothing_wrong(service, tmp_path, capsys):
    assert main(["unit", service]) == 0
    file = tmp_path / f"colamon-{service}.service"
    file.write_text(capsys.readouterr().out)
    done = subprocess.run(["systemd-analyze", "verify", file], capture_output=True, text=True)
    assert done.returncode == 0 and file.name not in done.stderr, done.stderr


@pytest.mark.parametrize("service", SERVICES)
def test_the_unit_s_command_reports_ready_and_feeds_its_watchdog(service, tmp_path):
    parser = configparser.ConfigParser()
    parser.read_string(unit(service))
    keys, (front, back) = parser["Service"], (f"ipc://{tmp_path}/{side}" for side in "fb")
    assert (keys["Type"], keys["Restart"]) == ("notify", "always")
    (tmp_path / "colamon.toml").touch()
    command = shlex.split(keys["ExecStart"].replace("/etc/colamon", str(tmp_path)))
    command += ["--frontend", front, "--backend", back] if service == "bus" else ["--pub", front, "--sub", back]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        env = {**os.environ, "NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": f"{keys['WatchdogSec']}000000"}
        with subprocess.Popen(command, env=env) as process:
            try:
                assert [systemd.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
            finally:
                process.terminate()
    assert process.returncode == 0


@pytest.mark.parametrize("as_shipped", [True, False])
def test_the_bus_s_unit_can_bind_ipc_paths(as_shipped):
    """In a mount namespace laid out as systemd.exec(5) says: all is read-only but for the RuntimeDirectory."""
    need("unshare", "mount")
    namespace = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    if subprocess.run([*namespace, "mount -t tmpfs none /run"], capture_output=True).returncode:
        lacking("mount namespaces are not permitted")
    parser = configparser.ConfigParser()
    parser.read_string(unit("bus"))
    keys = parser["Service"]
    assert keys["ProtectSystem"] == "strict"
    script = [
        "mount -t tmpfs none /run; mkdir /run/colamon; mount -o remount,ro /run",
        f"mount -t tmpfs none /run/{keys['RuntimeDirectory']}" if as_shipped else "true",
        f"umask {keys['UMask']}",
        f"exec {keys['ExecStart']} --frontend ipc:///run/colamon/front --backend ipc:///run/colamon/back 2>&1",
    ]
    with subprocess.Popen([*namespace, "\n".join(script)], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert ("ready ipc:///run/colamon/front" if as_shipped else "Read-only") in process.stdout.readline()
            if as_shipped:  # connecting takes the right to write
                assert os.stat(f"/proc/{process.pid}/root/run/colamon/back").st_mode & 0o022 == 0o020
        finally:
            process.terminate()
