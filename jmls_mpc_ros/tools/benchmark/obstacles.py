"""A flight along a straight drift, in real time, whose walls are a box or a lidar's points."""

import math
import time
import tracemalloc
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.clouds import sensed_cloud
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.onboard.estimator import Estimator
from jmls_mpc_ros.scenario.scenario import load_scenario
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION

SIZES = (0, 10_000, 100_000, 1_000_000)  # points in a scan; none is the box
_DURATION = 6.0  # s of flight, with a rotor lost halfway
_SCAN_PERIOD = 0.1  # s, as in `simulation.lidar` by default
_HALF_WIDTH = 1.0  # m of the drift, as in `simulation.tunnel` by default
_MIDDLE = 1.1  # m above its floor, likewise
_RANGE = 30.0  # m of the lidar
_ROUGHNESS = 0.02  # m, the deviation of each range
_HALF_FIELD = math.radians(45)  # above and below level, as in `simulation.lidar` by default


class Measured(NamedTuple):
    """The times and the memory of one flight."""

    steps: list[float]  # s
    delays: list[float]  # s by which each period began late
    clouds: list[float]  # s to place each one and grow its regions, if that was not on its thread
    memory: float  # the most MB in use for one of those, if traced


def fly(size: int, overrides: Mapping[str, Any], paced: bool, traced: bool = False) -> Measured:
    """`paced` is as a node runs: in real time, with regions grown on their own thread."""
    scenario = load_scenario("tunnel", {**_changes(boxed=not size), **overrides})
    world, estimator, engine = World(scenario), Estimator(scenario), ControlEngine(scenario)
    navigator = engine.navigator
    walls = _walls(size)
    sent = None
    navigator.follow(navigator.route([[0, 0, _MIDDLE], [20, 0, _MIDDLE]], None))
    steps = []
    delays = []
    clouds = []
    memory = 0
    scans = 0
    origin = time.perf_counter()
    while (now := world.time) < _DURATION:
        time.sleep(max(origin + now - time.perf_counter(), 0.0) * paced)
        delays.append(time.perf_counter() - origin - now)
        estimate = estimator.update(world.measure(), sent)
        started = time.perf_counter()
        sent = engine.step(now, estimate.state, estimate.belief).input
        steps.append(time.perf_counter() - started)
        engine.commands.add(now, sent)
        if scanned := bool(size) and now > scans * _SCAN_PERIOD - 1e-9:
            scans += 1
            engine.take_cloud(sensed_cloud(partial(_scan, walls, world.state), now, None))
        if traced and scanned:
            tracemalloc.start()
        started = time.perf_counter()
        navigator.look_ahead(here=not paced)
        if scanned:
            clouds.append(time.perf_counter() - started)
            memory = max(memory, tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        world.command(now, sent)
        world.advance()
    navigator.catch_up()
    if world.state[0] < _DURATION / 2:  # a vehicle that has stopped is no measure of a flight
        steps = [math.nan]
    return Measured(steps, delays, clouds, memory / 1e6)


def _changes(boxed: bool) -> dict[str, Any]:
    side, top = _HALF_WIDTH - 0.35, _MIDDLE - 0.35  # less the vehicle's radius
    box = [
        {"a": [1, 0, 0], "min": -2, "max": 22},
        {"a": [0, 1, 0], "min": -side, "max": side},
        {"a": [0, 0, 1], "min": _MIDDLE - top, "max": _MIDDLE + top},
    ]
    return {
        **{"simulation.tunnel": None, "simulation.lidar": None},
        "simulation.switches.0.time": _DURATION / 2,
        **({"safe_set": box, "obstacles": None} if boxed else {}),
    }


def _walls(size: int) -> Array:
    """Where rays from the middle end. As with a real lidar, most end near the vehicle."""
    random = np.random.default_rng(size)
    bearings, elevations = random.uniform(-1, 1, (2, size)) * [[math.pi], [_HALF_FIELD]]
    level = np.cos(elevations)
    rays = np.array([level * np.cos(bearings), level * np.sin(bearings), np.sin(elevations)])
    ranges = 1 / np.maximum(np.hypot(rays[1] / _HALF_WIDTH, rays[2] / _MIDDLE), 1 / _RANGE)
    return (rays * (ranges + _ROUGHNESS * random.standard_normal(size))).astype(np.float32)


def _scan(walls: Array, state: Array) -> Array:
    """In the body. This stands for the reading of a message, and is counted as that would be."""
    _, y, z = state[POSITION]
    moved = walls - np.array([[0], [y], [z - _MIDDLE]], np.float32)
    return (euler2mat(*state[ANGLES], "sxyz").T.astype(np.float32) @ moved).T
