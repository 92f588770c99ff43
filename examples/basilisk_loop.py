"""Close the loop between Basilisk and a real colamon monitor.

A deputy trails the chief by 120 m, and a velocity error of 7 mm/s brings them together one orbit later. A Basilisk
module publishes `nav`, and turns the monitor's `advice` into thrust. The flight is made without and then with that.

    pip install -e '.[basilisk]'
    python examples/basilisk_loop.py
"""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import numpy as np
import zmq

import colamon

try:
    from Basilisk.architecture import messaging, sysModel
    from Basilisk.simulation import extForceTorque, gravityEffector, spacecraft
    from Basilisk.utilities import SimulationBaseClass, macros, orbitalMotion
except ModuleNotFoundError:
    sys.exit("This example needs Basilisk: pip install -e '.[basilisk]'")

MU, EARTH_RADIUS, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
MASS = 20.0  # kg, each
HBR = 5.0  # m: the two radii added
STEP = 10.0  # s between estimates, and the length of a burn
DURATION = 9000.0  # s
HORIZON = 6000.0  # s: a little over one orbit
NAV_SIGMA = np.array([0.05, 0.05, 0.05, 1e-4, 1e-4, 1e-4])  # m, m/s: carrier-phase relative navigation
# A force over a step acts as a burn in its middle. The step before that announces it.
CONFIGURATION = f"""
burners = ["deputy"]
burn_lead = {1.5 * STEP}
"""
TIMEOUT_MS = 60_000  # only waited out if the bus or the monitor has died


class Link:
    """The simulator's two sockets on the bus. It owns the clock, so the monitor needs `--clock bus`."""

    def __init__(self, context: zmq.Context, frontend: str, backend: str) -> None:
        self.pub, self.sub = context.socket(zmq.PUB), context.socket(zmq.SUB)
        for topic in (b"cola", b"advice", b"tock"):
            self.sub.subscribe(topic)
        self.pub.connect(frontend)
        self.sub.connect(backend)
        for _ in range(TIMEOUT_MS // 100):  # early messages are lost, so knock until the monitor answers
            self.send("tick", {"t": -STEP})
            if self.sub.poll(100):
                return
        raise TimeoutError("the monitor does not answer")

    def send(self, topic: str, payload: dict[str, Any]) -> None:
        self.pub.send_multipart([topic.encode(), msgpack.packb({"v": 1, **payload})])

    def advance(self, t: float) -> list[tuple[str, dict[str, Any]]]:
        """Move the monitor's clock to `t`. Returns the triggers and the advice that it sent on the way."""
        self.send("tick", {"t": t})
        messages = []
        while self.sub.poll(TIMEOUT_MS):
            topic, frame = self.sub.recv_multipart()
            payload = msgpack.unpackb(frame)
            if not topic.startswith(b"tock"):
                messages.append((topic.decode().partition("/")[0], payload))
            elif payload["t"] == t:
                return messages
        raise TimeoutError("the monitor does not answer")


class ColamonAdapter(sysModel.SysModel):
    """Reads two spacecraft states, publishes `nav`, and answers `advice` with a force on the deputy."""

    def __init__(self, link: Link, avoid: bool) -> None:
        super().__init__()
        self.ModelTag = "colamon"
        self.chiefInMsg, self.deputyInMsg = messaging.SCStatesMsgReader(), messaging.SCStatesMsgReader()
        self.forceOutMsg = messaging.CmdForceInertialMsg()
        self.link, self.avoid = link, avoid
        self.noise = np.random.default_rng(1)
        self.raised: dict[str, float] = {}  # trigger id: when it was first heard, s
        self.planned: dict[float, dict[str, Any]] = {}  # by time: the burns that are still to fly
        self.delta_v = 0.0  # m/s

    def UpdateState(self, nanoseconds: int) -> None:
        t = nanoseconds * macros.NANO2SEC
        self.link.send("nav/chief/deputy", self.navigate(t) | {"burns": list(self.planned.values())})
        for topic, message in self.link.advance(t):
            if topic == "cola" and message["state"] == "raised":
                self.link.send("ack", {"id": message["id"]})
                self.raised.setdefault(message["id"], t)  # a trigger may be repeated
            elif topic == "advice" and self.avoid and any(message["dv"]) and message["t"] > t + STEP:
                self.planned[message["t"]] = {key: message[key] for key in ("t", "dv", "sigma")}
        burn = sum((self.planned.pop(due)["dv"] for due in list(self.planned) if due < t + STEP), np.zeros(3))
        self.delta_v += float(np.linalg.norm(burn))
        chief = self.chiefInMsg()
        hill_axes = orbitalMotion.hillFrame(np.array(chief.r_BN_N), np.array(chief.v_BN_N))
        command = messaging.CmdForceInertialMsgPayload()
        command.forceRequestInertial = (MASS / STEP * burn @ hill_axes).tolist()
        self.forceOutMsg.write(command, nanoseconds, self.moduleID)

    def navigate(self, t: float) -> dict[str, Any]:
        """Basilisk's messages carry no covariance, so add noise to the truth and state that noise's covariance."""
        chief, deputy = (np.concatenate([s.r_BN_N, s.v_BN_N]) for s in (self.chiefInMsg(), self.deputyInMsg()))
        measured = deputy + NAV_SIGMA * self.noise.standard_normal(6)
        return colamon.estimate_from_inertial(
            chief, np.zeros((6, 6)), measured, np.diag(NAV_SIGMA**2), t=t, seq=round(t / STEP), hbr=HBR, horizon=HORIZON
        )


def make_earth() -> gravityEffector.GravBodyData:
    """Point mass and J2, built by hand because `simIncludeGravBody` tries the network."""
    field = gravityEffector.SphericalHarmonicsGravityModel()
    field.muBody, field.radEquator, field.maxDeg = MU, EARTH_RADIUS, 2
    field.cBar = gravityEffector.MultiArray([[1.0], [0.0, 0.0], [-J2 / np.sqrt(5.0), 0.0, 0.0]])
    field.sBar = gravityEffector.MultiArray([[0.0], [0.0, 0.0], [0.0, 0.0, 0.0]])
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.radEquator, earth.isCentralBody = "earth", MU, EARTH_RADIUS, True
    earth.gravityModel = field
    return earth


def make_pair(earth: gravityEffector.GravBodyData) -> list[spacecraft.Spacecraft]:
    orbit = orbitalMotion.ClassicElements()
    orbit.a, orbit.e, orbit.i = EARTH_RADIUS + 550e3, 1e-3, np.radians(97.6)
    orbit.Omega = orbit.omega = orbit.f = 0.0
    chief = orbitalMotion.elem2rv(MU, orbit)
    deputy = orbitalMotion.hill2rv(*chief, np.array([0.0, -120.0, 0.0]), np.array([0.0, -0.007, 0.0]))
    pair = []
    for name, (position, velocity) in {"chief": chief, "deputy": deputy}.items():
        craft = spacecraft.Spacecraft()
        craft.ModelTag, craft.hub.mHub = name, MASS
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = position, velocity
        craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        pair.append(craft)
    return pair


class Outcome(NamedTuple):
    min_range: float  # m
    t_closest: float  # s
    t_triggers: list[float]  # s
    delta_v: float  # m/s


def fly(link: Link, avoid: bool) -> Outcome:
    earth = make_earth()
    chief, deputy = make_pair(earth)
    adapter, thruster = ColamonAdapter(link, avoid), extForceTorque.ExtForceTorque()
    adapter.chiefInMsg.subscribeTo(chief.scStateOutMsg)
    adapter.deputyInMsg.subscribeTo(deputy.scStateOutMsg)
    thruster.cmdForceInertialInMsg.subscribeTo(adapter.forceOutMsg)
    deputy.addDynamicEffector(thruster)
    logs = [craft.scStateOutMsg.recorder() for craft in (chief, deputy)]

    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", macros.sec2nano(STEP)))
    for model in (chief, deputy, adapter, thruster, *logs):
        simulation.AddModelToTask("task", model)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(DURATION))
    simulation.ExecuteSimulation()

    ranges = np.linalg.norm(logs[1].r_BN_N - logs[0].r_BN_N, axis=1)
    return Outcome(float(ranges.min()), float(ranges.argmin()) * STEP, list(adapter.raised.values()), adapter.delta_v)


@contextlib.contextmanager
def running(*arguments: str) -> Iterator[list[str]]:
    """Run `colamon ARGUMENTS`. Yields the words that follow `ready` on its first line of output."""
    with subprocess.Popen([sys.executable, "-m", "colamon", *arguments], stdout=subprocess.PIPE, text=True) as child:
        try:
            words = child.stdout.readline().split()
            if words[:1] != ["ready"]:
                raise RuntimeError(f"colamon {arguments[0]} did not start")
            yield words[1:]
        finally:
            child.terminate()


def run(avoid: bool) -> Outcome:
    """One flight, with a bus on free loopback ports and a monitor of its own."""
    any_port = "tcp://127.0.0.1:*"
    with contextlib.ExitStack() as stack:
        config = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "colamon.toml"
        config.write_text(CONFIGURATION)
        frontend, backend = stack.enter_context(running("bus", "--frontend", any_port, "--backend", any_port))
        stack.enter_context(
            running("monitor", "--config", str(config), "--sub", backend, "--pub", frontend, "--clock", "bus")
        )
        context = zmq.Context()
        stack.callback(context.destroy, linger=0)
        return fly(Link(context, frontend, backend), avoid)


def main() -> None:
    for avoid in (False, True):
        outcome = run(avoid)
        verdict = "COLLISION" if outcome.min_range < HBR else "no collision"
        print(
            f"{'with' if avoid else 'without'} avoidance: {verdict},",
            f"closest {outcome.min_range:.1f} m at {outcome.t_closest:.0f} s,",
            f"triggers at {outcome.t_triggers} s, delta-v {1e3 * outcome.delta_v:.1f} mm/s",
        )


if __name__ == "__main__":
    main()
