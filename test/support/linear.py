"""Small linear plants as mappings, and a loop that flies one without the simulator."""

import numpy as np

import jmls_mpc_ros as jm

MASS = {"A": [[0, 1], [0, 0]], "B": [0, 1]}
WEAK = {"A": [[0, 1], [0, 0]], "B": [0, 0.25]}
RAIL = [{"a": [1, 0], "min": -1, "max": 1, "gamma": 0.3}]


def plant(*modes, dt=0.1, bound=1, **sections):
    """In continuous time, with modes named 0, 1, ... of which the first may jump to any."""
    transition = np.eye(len(modes))
    transition[0] = [1 - 0.001 * (len(modes) - 1), *[0.001] * (len(modes) - 1)]
    model = {
        "type": "linear",
        "time": "continuous",
        "dt": dt,
        "modes": [{"name": str(index), **mode} for index, mode in enumerate(modes)],
        "transition": transition,
        "input_min": np.negative(bound),
        "input_max": bound,
    }
    overrides = {key.replace("__", "."): value for key, value in sections.items()}
    return jm.load_scenario({"model": model, "simulation": {"switches": []}}, overrides)


def flown(controller, dynamics, state, steps, before=None):
    """The states and the commands in the first mode. `before(step)` may give a reference."""
    belief = np.eye(len(controller._scenario.mode_names))[0]
    states, commands = [np.array(state, float)], []
    for step in range(steps):
        commands.append(controller.step(states[-1], belief, before and before(step)))
        states.append(dynamics.advance(states[-1], commands[-1].input)[0])
    return np.array(states), commands
