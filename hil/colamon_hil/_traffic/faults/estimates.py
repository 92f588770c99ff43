"""Valid estimates that could mislead a monitor. Each fault has a pair of its own, and leaves it with no trigger."""

import msgpack

from colamon_hil._reference import colliding, safe
from colamon_hil._traffic.driver import CHIEF
from colamon_hil._traffic.faults.stage import ENOUGH, Stage, diagonal, require


def restarted_filter(stage: Stage) -> None:
    """The same colliding mean, so poorly known that WPC is small."""
    stage.raise_trigger("restarted")
    for _ in range(ENOUGH):
        stage.ask("restarted", colliding(), cov=diagonal(500.0, 0.1))
    require(stage.is_raised("restarted"), "knowing less cleared a trigger")
    stage.clear_trigger("restarted")


def prior_and_posterior(stage: Stage) -> None:
    """A green and then a red at each stamp. The red is 3000 s from contact, so that one alone raises nothing."""
    drifting = {"state": [2, 20, 0, 0, -0.0033, 0], "horizon": 5000}
    for _ in range(ENOUGH):
        prior = stage.ask("revised", safe())
        stage.ask("revised", colliding(), **drifting, t=prior["t"])
    require(stage.is_raised("revised"), "reds that followed greens of the same stamp raised no trigger")
    stage.clear_trigger("revised")


def misspelt_key(stage: Stage) -> None:
    estimate = {key: value for key, value in safe().estimate.items() if key != "hbr"}
    risk = stage.ask("misspelt", safe()._replace(estimate=estimate), HBR=500.0)
    require(
        risk["level"] != "green" and "misspelt_key" in risk["flags"], f"`HBR` gave {risk['level']}, {risk['flags']}"
    )


def zero_covariance(stage: Stage) -> None:
    flags = stage.ask("certain", safe(), cov=diagonal(0.0, 0.0))["flags"]
    require("zero_cov" in flags, f"an all-zero `cov` gave the flags {flags}")


def swapped_pair(stage: Stage) -> None:
    """After a trigger, the sender swaps chief and deputy."""
    stage.raise_trigger("swapped")

    def reported() -> bool:
        stage.ask(CHIEF, safe(), chief="swapped")
        return any("swapped" in problem for problem in stage.driver.next_health()["problems"])

    stage.await_that(reported, "a trigger left behind by a swap of chief and deputy was not reported")
    stage.clear_trigger("swapped")


def odd_encoding(stage: Stage) -> None:
    """A nil `seq`, and a string in a Windows encoding under an unknown key."""
    nav = stage.driver.stamp("odd", safe()) | {"seq": None, "note": b"caf\xe9"}
    risk = stage.answer(nav, msgpack.packb(nav, use_bin_type=False))
    require(safe().accepts(risk["wpc"]), f"a nil `seq` beside a string that is not UTF-8 gave {risk['flags']}")
