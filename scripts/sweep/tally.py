"""One random system's trials, counted."""

import math
from collections import Counter

import numpy as np

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.quiet import quietly
from scripts.sweep.systems import random_document
from scripts.sweep.trials import fly, trials


def tally(seed: int, number: int, last_jump: int) -> Counter[str]:
    """A system that is refused has all its starts counted as not covered."""
    random = np.random.default_rng([seed, number])
    document, counts = random_document(random), Counter({"systems": 1})
    planned = list(trials(document, last_jump, random))
    counts.update({"trials": len(planned), "at rest": sum(each.at_rest for each in planned)})
    try:
        scenario = Scenario(document, f"system {number}")
    except ScenarioError:
        return counts + Counter({"systems refused": 1})
    with quietly():
        engine = ControlEngine(scenario)
        for trial in planned:
            if (outcome := fly(document, scenario, engine, trial)).covered_at_first:
                counts["covered"] += 1
                counts["at rest, covered"] += trial.at_rest
                counts[f"covered, with {trial.driver}"] += 1
                counts["covered, with a solver that stops"] += trial.solver_stops < math.inf
                counts["covered, and came within 1% of a wall"] += outcome.margin < 0.01
                counts["lapsed"] += outcome.lapsed
                counts["left the set"] += not outcome.margin >= 0
    return counts
