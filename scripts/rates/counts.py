"""What is counted in each campaign, and when a count is worse than the recorded one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy.stats import fisher_exact

from jmls_mpc_ros.tools.campaign.trial import Row

SEED = 7_240_101  # never tune on it, and never mend a trial of it
# Trials for each case of a suite, so that all eight take about eight minutes on two cores.
TRIALS = {
    "flight": 200,
    "landing": 150,
    "nuisances": 50,
    "nuisances_failing": 40,
    "coincidences": 40,
    "gusts": 200,
    "tunnels": 40,
    "hazards": 5,
}
# The chance that an unchanged rate is called worse. It is low, as some fifty rates are compared.
SIGNIFICANCE = 0.01


class Count(NamedTuple):
    """So many trials went wrong, of those that could have."""

    wrong: int
    trials: int

    def __str__(self) -> str:
        return f"{self.wrong} of {self.trials}"

    def is_worse_than(self, recorded: "Count") -> bool:
        """By Fisher's exact test, one-sided."""
        table = [[each.wrong, each.trials - each.wrong] for each in (self, recorded)]
        return bool(fisher_exact(table, alternative="greater")[1] < SIGNIFICANCE)


def _did_not_land(row: Row) -> bool | None:
    return None if row.get("landing_began") is None else not row["landed"]


def _did_not_arrive(row: Row) -> bool | None:
    return not row["reached_the_end"] if row.get("set_to_hold") else None


# Whether a trial went wrong in this way, or None if it could not have.
_FAULTS: dict[str, Callable[[Row], object]] = {
    "unsafe": lambda row: not row["safe"],
    "crashed": lambda row: row.get("crashed"),
    "missed a failure": lambda row: row.get("missed_switches"),
    "false alarm": lambda row: row.get("false_alarms"),
    "refused its odometry": lambda row: row.get("odometry_refused"),
    "landed unasked": lambda row: row.get("landed_unasked"),
    "did not finish its landing": _did_not_land,
    "did not reach the end": _did_not_arrive,
}
# These flights are too short for a landing, or are told to land before the end of their path.
_NOT_ASKED = {"gusts": "did not finish its landing", "hazards": "did not reach the end"}


def count_faults(suite: str, rows: Sequence[Row]) -> dict[str, Count]:
    """For each way of going wrong that is open to some of these trials."""
    counts = {}
    for name, went_wrong in _FAULTS.items():
        outcomes = [bool(each) for each in map(went_wrong, rows) if each is not None]
        if outcomes and name != _NOT_ASKED.get(suite):
            counts[name] = Count(sum(outcomes), len(outcomes))
    return counts
