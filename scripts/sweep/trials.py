"""Flights against a plant of their own, which does its worst within the stated bounds."""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.scenario.scenario import Scenario
from scripts.sweep.systems import Document, held_for, start_at_rest

DRIVERS = ("a goal beyond a wall", "random full-scale inputs", "full input toward a wall")
_AFTER = 45  # periods flown after the jump; more than any stop takes
_SIGHT = 8  # periods over which a push is aimed at the wall


class Trial(NamedTuple):
    """One flight of a system: its jump, and what drives it toward a wall."""

    jump: float  # periods
    successor: int
    late: int  # periods until the belief has it
    driver: str
    solver_stops: float  # the first step that is given no time
    at_rest: bool  # the start; otherwise it is anywhere inside the walls
    seed: int


class Outcome(NamedTuple):
    """Whether the guarantee covered a flight, and how near a wall it came."""

    covered_at_first: bool
    lapsed: bool
    margin: float  # the least


def trials(document: Document, last_jump: int, random: np.random.Generator) -> Iterator[Trial]:
    """Every step up to `last_jump`, with every delay. A continuous plant also jumps between."""
    model, delay = document["model"], document["controller"]["guarantee"].get("detection_delay")
    lates = [0, 3, 1000] if delay is None else range(round(delay / model["dt"]) + 1)
    for step, late in product(range(last_jump + 1), lates):
        inside = random.uniform() * random.integers(2) * (model["time"] == "continuous")
        yield Trial(
            step + inside,
            int(random.integers(1, len(model["modes"]))),
            late,
            DRIVERS[random.integers(len(DRIVERS))],
            int(random.integers(1, step + 10)) if random.uniform() < 0.3 else math.inf,
            bool(random.uniform() < 0.75),
            int(random.integers(2**31)),
        )


def fly(document: Document, scenario: Scenario, engine: ControlEngine, trial: Trial) -> Outcome:
    random, walls = np.random.default_rng(trial.seed), scenario.safe_set
    bounds = document["controller"]["guarantee"]
    n, m = scenario.system.dynamics.B.shape[1:]
    state: Array = start_at_rest(document, random)
    if not trial.at_rest:
        state = random.uniform(-np.ones(n), 1)
        state /= max(1.0, 1.01 * np.abs(walls.normals @ state).max())
    row = random.integers(len(walls))
    outward = walls.normals[row] * random.choice([1, -1] if walls.lower[row] > -np.inf else [1])
    A, B, _ = (part[0] for part in scenario.system.over(scenario.dt))
    aim = sum(outward @ np.linalg.matrix_power(A, ahead) for ahead in range(_SIGHT))
    steady = random.integers(2)
    wanted = None
    margin = walls.margin(state)
    lapsed = False
    sent: list[Array] = []
    engine.reset()
    for step in range(math.ceil(trial.jump) + _AFTER):
        # The error hides the approach, and the disturbance speeds it. Or both jump about.
        corners = [np.sign(aim)] * 2 if steady else random.choice([-1, 1], (2, n))
        measured = state - bounds["measurement_error"] * corners[0]
        named = trial.successor * (step >= math.ceil(trial.jump) + trial.late)
        if trial.driver == DRIVERS[2]:
            wanted = np.sign(aim @ B)
        elif trial.driver == DRIVERS[1] and (wanted is None or random.uniform() < 0.2):
            wanted = random.choice([-1.0, 1.0], m)
        now, belief = step * scenario.dt, np.eye(len(scenario.mode_names))[named]
        budget = 0.0 if step >= trial.solver_stops else None
        command = engine.step(now, measured, belief, 3 * outward, budget, wanted=wanted)
        engine.commands.add(now, command.input)
        if not step:
            if not command.guaranteed:
                return Outcome(False, False, margin)
            # Until the first command arrives, the plant is held at trim.
            sent = [np.clip(scenario.system.trim_map()[named] @ np.append(state, 1), -1, 1)]
        sent.append(command.input)
        state = _advanced(document["model"], state, sent, trial)
        state = state + bounds["disturbance"] * corners[1]
        margin, lapsed = min(margin, walls.margin(state)), lapsed or not command.guaranteed
    return Outcome(True, lapsed, margin)


def _advanced(model: Document, state: Array, sent: list[Array], trial: Trial) -> Array:
    """Over the period of the last of `sent`, whose first entry stands for all before step 0."""
    step, lag = len(sent) - 2, round(model["latency"] / model["dt"], 9)
    moments = {step, step + lag % 1, min(max(trial.jump, step), step + 1), step + 1}
    for start, end in pairwise(sorted(moments)):
        mode = model["modes"][trial.successor * (start >= trial.jump)]
        A, B, c = (mode[name] for name in "ABc")
        if model["time"] == "continuous":
            A, B, c = held_for(A, B, c, (end - start) * model["dt"])
        state = A @ state + B @ sent[max(math.floor((start + end) / 2 - lag) + 1, 0)] + c
    return state
