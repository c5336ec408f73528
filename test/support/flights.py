"""Flying a multirotor in process."""

from pathlib import Path

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise

AIRFRAMES = Path(__file__).parents[1] / "vehicles" / "multirotor" / "airframes"


def fly(changes, name="hexacopter"):
    """`name` is a bundled scenario, or one in AIRFRAMES."""
    file = AIRFRAMES / f"{name}.yaml"
    scenario = jm.load_scenario(file if file.exists() else name, changes)
    run = simulate(scenario)
    return run, summarise(scenario, run)
