"""The faults that a soak injects. Each returns once it is over, and raises Mishandled if the monitor did wrong."""

from collections.abc import Callable
from typing import NamedTuple

from colamon_hil._traffic.faults import disk, estimates, lockstep, transport
from colamon_hil._traffic.faults.stage import Stage


class Fault(NamedTuple):
    inject: Callable[[Stage], None]
    needs_processes: bool = False
    upsets: bool = False  # answers may be lost for a while, and the monitor must recover by itself


LAST_FAULT = "monitor-kill"  # it comes once, at the end, because a new process hides what the old one leaked
FAULTS = {
    "crowd": Fault(transport.crowd, True, True),  # first, so that the others always meet the table that it fills
    "oversized": Fault(transport.oversized_frames, upsets=True),
    "overload": Fault(transport.overload, upsets=True),
    "slow-subscriber": Fault(transport.slow_subscriber, upsets=True),
    "restarted-filter": Fault(estimates.restarted_filter),
    "prior-posterior": Fault(estimates.prior_and_posterior),
    "misspelt-key": Fault(estimates.misspelt_key),
    "zero-cov": Fault(estimates.zero_covariance),
    "swapped-pair": Fault(estimates.swapped_pair),
    "odd-encoding": Fault(estimates.odd_encoding),
    "monitor-stall": Fault(transport.monitor_stall, True, True),
    "silent-bus": Fault(transport.silent_bus, True, True),
    "bus-restart": Fault(transport.bus_restart, True, True),
    "bus-outage": Fault(transport.bus_outage, True, True),
    "wrong-keys": Fault(transport.wrong_keys, True, True),
    "hung-disk": Fault(disk.hung_disk, True),
    "second-monitor": Fault(disk.second_monitor, True),
    "second-bus": Fault(disk.second_bus, True),
    "replayed-greens": Fault(lockstep.replayed_greens, True),
    "ticks-back": Fault(lockstep.ticks_back, True),
    "ticks-stopped": Fault(lockstep.ticks_stopped, True),
    "hidden-burn": Fault(lockstep.hidden_burn, True),
    "listener": Fault(lockstep.listener, True),
    LAST_FAULT: Fault(transport.monitor_kill, True, True),
}
