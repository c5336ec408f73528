"""Whether a fitted scenario hovers in our simulator."""

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.tools.replay.remarks import counted_remarks

_DURATION = 4.0  # s flown; time to settle from the start below
_JUDGED = 0.5  # s at the end that count, so that passing through is not enough
_START = np.array([0.2, -0.2, -0.2])  # m from its reference
_TOLERANCE = 0.15  # m; under half of the distance at the start


def why_it_cannot_hover(scenario: Scenario) -> str | None:
    """It starts a little way off, and must come to its reference and stay."""
    start = scenario.reference[:3] + _START
    trial = {"duration": _DURATION, "switches": [], "initial_state": start.tolist()}
    try:
        with counted_remarks():
            run = simulate(scenario.changed({"simulation": trial}))
    except InputError as error:
        return f"the simulator refuses it: {error}"
    if (flown := run.truth_times[-1]) < _DURATION - scenario.dt:
        return f"in our simulator it leaves its safe set after {flown:.1f} s"
    places = np.array(run.true_states[-max(round(_JUDGED / scenario.dt), 1) :])[:, :3]
    off = float(np.linalg.norm(places - run.tracked_reference[:3], axis=1).max())
    if off > _TOLERANCE:
        return f"in our simulator it is still {off:.2f} m from its reference after {flown:g} s"
    return None
