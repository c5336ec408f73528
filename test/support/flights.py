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


def hover_with(nuisances, changes=None, name="hexacopter"):
    """For 7 s, in the middle of the shaft, and healthy unless `changes` say otherwise."""
    simulation = {"initial_state": [0, 0, 2], "duration": 7, "switches": [], "nuisances": nuisances}
    hover = {f"simulation.{key}": value for key, value in simulation.items()}
    return fly({"reference": [0, 0, 2], **hover, **(changes or {})}, name)


def named(summary):
    return [detection["mode"] for detection in summary["detections"]]


def losing(rotor, keeps, time=1, duration=0):
    loss = {"time": time, "duration": duration, "rotors": [rotor], "keeps": keeps}
    return {"thrust_losses": [loss]}


def first_believed(run, mode):
    """When the belief in that mode, by its number, first passed 0.9."""
    return next(t for t, b in zip(run.estimate_times, run.beliefs, strict=True) if b[mode] > 0.9)


def assert_landed_without_contact(summary):
    assert summary["safe"]
    assert summary["min_clearance"] > 0
    assert summary["landing"]["landed"] is not None
    assert summary["status_counts"]["held"] == 0
