"""Whether the commands in a log can be of the given scenario's vehicle, in its unit."""

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.airborne import CARRIED
from jmls_mpc_ros.tools.replay.response import IDLE_LIFT
from jmls_mpc_ros.tools.replay.survey import Survey
from jmls_mpc_ros.tools.replay.track import GRAVITY

_WRONG_WEIGHT = 1.5  # as a factor either way; more than a payload or a battery explains
_ABSURD_WEIGHT = 5.0  # as a factor; the commands are in another unit


def weight_warning(survey: Survey, name: str) -> str:
    """For commands that are in another unit, or of another vehicle. Raises InputError."""
    totals = survey.track.lifts[survey.replayed].sum(axis=1)
    totals = totals[np.isfinite(totals)]
    carried = float(np.median(totals)) / GRAVITY if len(totals) else 1.0
    text = (
        f"under the scenario {name}, these commands would carry {carried:.0%} of the weight; "
        "check model.mass, and that they are in N per rotor"
    )
    if carried > _ABSURD_WEIGHT:
        raise InputError(text)
    return "" if 1 / _WRONG_WEIGHT < carried < _WRONG_WEIGHT else text


def doubt_of_scenario(survey: Survey, name: str) -> str:
    """For a log with no time in the air: how the scenario, and not the log, may be why."""
    if 0 < (most := np.nan_to_num(survey.track.lifts).sum(axis=1).max(initial=0.0)) < IDLE_LIFT:
        return (
            f". Under the scenario {name} its commands carry {most / GRAVITY:.0%} of the weight at "
            "most: if it did fly, check model.mass and the commands' unit"
        )
    hint = f". If it did fly, check the number and order of the rotors in the scenario {name}"
    return hint if CARRIED in survey.airborne.left_out else ""
