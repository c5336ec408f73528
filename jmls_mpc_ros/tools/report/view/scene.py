"""What the view shows of a run, thinned to a size that does not grow with the run's."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.geometry.points import FARTHEST, real_points
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Run
from jmls_mpc_ros.tools.report.view.cloud import surface, thinned
from jmls_mpc_ros.tools.report.view.packing import packed
from jmls_mpc_ros.tools.report.view.walls import walls

# These bound the report's size, however long the run.
_MOST_FRAMES = 6000  # poses of the vehicle
_MOST_PATH_POINTS = 4000  # of the path that was asked for
_MOST_PLAN_POINTS = 80_000  # of all the plans together
_POINTS_PER_PLAN = 16  # along one mode's plan
_DETAILED_SWITCHES = 5  # the first, around which less is thinned
_DETAILED_TIME = (-0.5, 3.0)  # s from each of those
_STRAY = 10  # times the task's size, past which a runaway flight is left out of the frame
_NO_POINTS = np.zeros((0, 3))


def scene(scenario: Scenario, run: Run) -> dict[str, Any]:
    """Positions are from `origin`, so that far from zero they keep their precision."""
    times, modes = np.array(run.truth_times), np.array(run.true_modes)
    switches = times[1:][np.diff(modes) != 0][:_DETAILED_SWITCHES]
    frames = _chosen_times(times, _MOST_FRAMES, switches)
    states = np.array([run.true_states[frame] for frame in frames])
    states[~(np.abs(states) < FARTHEST).all(axis=1)] = np.nan
    flight, goal = scenario.position(states), scenario.position(run.reference)
    path = _NO_POINTS if run.path is None else real_points(run.path)
    path = path[_spread(len(path), _MOST_PATH_POINTS)]
    cloud = _NO_POINTS if run.obstacles is None else thinned(real_points(run.obstacles))

    task = np.vstack(
        [real_points(flight[:1]), goal, *(at for _, at in scenario.schedule.goals), path]
    )
    reach = _STRAY * max(float(np.linalg.norm(np.ptp(task, axis=0))), 10.0)
    route = np.vstack([task, flight[np.linalg.norm(flight - task[0], axis=1) < reach]])
    near = cloud[np.linalg.norm(cloud - task[0], axis=1) < reach]
    low, high = np.vstack([route, near]).min(axis=0), np.vstack([route, near]).max(axis=0)
    origin, size = (low + high) / 2, float(np.linalg.norm(high - low)) or 1.0
    tolerance, pad = min(size * 2e-5, 2e-3), max(0.1 * size, 0.5)
    normals, spacing = surface(cloud, route)
    return {
        "unit": scenario.system.position_unit,
        "axes": [scenario.system.state_names[state] for state in scenario.position_states],
        "origin": origin.tolist(),
        "bounds": [(low - origin).tolist(), (high - origin).tolist()],
        "walls": walls(scenario, low - pad, high + pad, origin),
        "cloud": packed(cloud - origin, max(tolerance, spacing / 20)),
        "normals": packed(normals, 0.01),
        "spacing": spacing,
        "path": packed(path - origin, tolerance),
        "goal": (goal - origin).tolist() if run.path is None else None,
        "times": times[frames].round(6).tolist(),
        "flight": packed(flight - origin, tolerance),
        "body": _body(scenario, states),
        "modeNames": scenario.mode_names,
        "trueModes": _changes(times[frames].tolist(), modes[frames].tolist()),
        "detected": _changes(run.estimate_times, run.modes),
        "phases": _changes([step.time for step in run.steps], [step.phase for step in run.steps]),
        "plans": _plans(run, switches, origin, tolerance),
    }


def _spread(count: int, most: int) -> Indices:
    """Evenly, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _chosen_times(times: Array, most: int, switches: Array) -> Indices:
    chosen = _spread(len(times), most)
    for switch in switches:
        first, last = np.searchsorted(times, switch + np.array(_DETAILED_TIME))
        chosen = np.union1d(chosen, first + _spread(int(last - first), most // 20))
    return chosen


def _changes(times: Sequence[float], values: Sequence[Any]) -> dict[str, list[Any]]:
    changes = [k for k, value in enumerate(values) if k == 0 or value != values[k - 1]]
    kept = [changes[k] for k in _spread(len(changes), _MOST_FRAMES)]
    return {"times": [round(times[k], 6) for k in kept], "values": [values[k] for k in kept]}


def _body(scenario: Scenario, states: Array) -> dict[str, Any] | None:
    """In each frame: the hubs from the centre, then two radii that span a rotor's disc."""
    vehicle, level = scenario.vehicle, np.zeros(states.shape[1])
    layout = vehicle.actuator_positions(level)
    if layout is None:
        return None
    arm, gaps = float(np.linalg.norm(layout, axis=1).max()), pdist(layout[:, :2])
    radius = 0.42 * gaps[gaps > 0.1 * arm].min(initial=arm)  # coaxial pairs do not count
    states = np.nan_to_num(states)
    hubs = np.array([vehicle.actuator_positions(state) for state in states])
    hubs -= scenario.position(states)[:, None]
    radii = radius * np.linalg.pinv(layout - layout.mean(axis=0), 1e-6)[:2] @ hubs
    return {
        "reach": arm + radius,
        "points": packed(np.concatenate([hubs, radii], axis=1), arm / 150),
        "shares": [vehicle.actuator_shares(k).tolist() for k in range(len(scenario.mode_names))],
    }


def _plans(run: Run, switches: Array, origin: Array, tolerance: float) -> dict[str, Any]:
    """For each time, the mode and the length of each line. `life` is how long they are shown."""
    times = np.array([time for time, _ in run.plans])
    widest = max((len(lines) for _, lines in run.plans), default=0) or 1
    most = _MOST_PLAN_POINTS // (_POINTS_PER_PLAN * widest)
    chosen, points = _chosen_times(times, most, switches), [_NO_POINTS]
    lengths: list[list[tuple[int, int]]] = [[] for _ in chosen]
    for index, listed in zip(chosen, lengths, strict=True):
        for mode, line in run.plans[index][1].items():
            points.append(real_points(line[_spread(len(line), _POINTS_PER_PLAN)]))
            listed.append((int(mode), len(points[-1])))
    period = float(np.median(np.diff(times))) if len(times) > 1 else 0.1
    return {
        "times": times[chosen].round(6).tolist(),
        "life": period * (math.ceil(len(times) / most) + 1),
        "lines": lengths,
        "points": packed(np.vstack(points) - origin, 5 * tolerance),
    }
