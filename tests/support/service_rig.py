"""Ways to wait for a real monitor, however busy the machine is."""

import contextlib
import time

from service_cases import nav

PATIENCE = 120  # s; only ever waited out when something is broken


def insist(client, start):
    """Send estimates, as a filter does whether or not anybody listens, until one is assessed. Returns its level."""

    def assessed(risk):
        return risk["level"] != "unknown" and risk["t"] >= start

    for t in range(start, start + 5 * PATIENCE):
        client.send("nav", nav("green", t, "probe"))
        with contextlib.suppress(TimeoutError):
            return client.expect("risk", assessed, deputy="probe", timeout=0.2)["level"]
    return None


def await_log(child, text):
    """The child's first line of log with this text, once it is there."""
    for _ in range(50 * PATIENCE):
        for line in child.log().splitlines():
            if text in line:
                return line
        child.check()
        time.sleep(0.02)
    raise TimeoutError(f"{text!r} is not in the log:\n{child.log()}")
