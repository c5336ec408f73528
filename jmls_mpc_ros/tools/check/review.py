"""What a valid scenario implies: which failures it survives, and whether the task is feasible."""

import math
from collections.abc import Iterator

import numpy as np

from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.checks import PLAN_TOLERANCE
from jmls_mpc_ros.core.command import Command, Status
from jmls_mpc_ros.core.governor import MOVED
from jmls_mpc_ros.core.imm import describe_filter
from jmls_mpc_ros.core.problem import Modes
from jmls_mpc_ros.core.solvers.choice import choose_solver
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.scenario.unused import NO_EFFECT, unused_keys
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.tools.check.cover import cover_findings
from jmls_mpc_ros.tools.check.flights import flight_findings
from jmls_mpc_ros.tools.check.survival import Survival, assess_all, guess_findings
from jmls_mpc_ros.tools.quiet import quietly
from jmls_mpc_ros.vehicles.vehicle import Finding

_TIMED_STEPS = 300  # enough for three to lie beyond the 99th percentile
_HOLDABLE = "is feasible: it can be held inside the safe set"


def review(scenario: Scenario) -> list[Finding]:
    own = scenario.vehicle.findings(scenario)
    with quietly():
        engine = ControlEngine(scenario)
        unplanned = engine.formulation.policy.limit.beyond_help
        first = engine.step(0.0, scenario.initial_state, scenario.initial_belief)
    verdicts = assess_all(scenario)
    return [
        *(Finding(key, f"{NO_EFFECT}: {why}", False) for key, why in unused_keys(scenario).items()),
        *own[:1],
        *_failures(scenario, verdicts, unplanned),
        *guess_findings(scenario, verdicts),
        *own[1:],
        _start(scenario, first),
        _reference(scenario, engine),
        *cover_findings(scenario),
        *flight_findings(scenario),
        *_paths(scenario),
        _timing(scenario),
    ]


def _failures(
    scenario: Scenario, verdicts: dict[int, Survival], unplanned: Modes
) -> Iterator[Finding]:
    for mode, survival in verdicts.items():
        notes = [survival.text]
        # With a landing, the verdict has already covered a spin that runs away.
        fine = survival.spin < math.inf or scenario.spec.landing is not None
        if mode in unplanned:
            notes.append("it is not planned for ahead")
        if (section := scenario.spec.obstacles) and survival.moved > section.clearance:
            fine = False
            notes.append(f"raise obstacles.clearance to {survival.moved:.2f} m")
        yield Finding(scenario.mode_names[mode], "; ".join(notes), survival.survivable and fine)


def _start(scenario: Scenario, command: Command) -> Finding:
    margin = scenario.safe_set.margin(scenario.initial_state)
    if margin < -PLAN_TOLERANCE:
        return Finding("start", f"is outside the safe set, by {-margin:.3g}", False)
    if command.status is not Status.OPTIMAL:
        return Finding("start", f"is inside the safe set, but infeasible ({command.detail})", False)
    return Finding(
        "start", f"is feasible, with h* = {command.consensus_horizon} and margin {margin:.3g}", True
    )


def _reference(scenario: Scenario, engine: ControlEngine) -> Finding:
    """`engine` has taken its first step."""
    reference = scenario.reference
    if engine.formulation.paces:
        note = engine.formulation.reference_note
        if not note:
            return Finding("reference", _HOLDABLE, True)
        # A reference that is only moved is the governor's ordinary work.
        only_moved = note.startswith(MOVED) and ";" not in note
        return Finding("reference", f"is governed: {note}", only_moved)
    governed, note = engine.formulation.governor(scenario).govern(
        reference, tuple(range(len(scenario.mode_names)))
    )
    if not note:
        return Finding("reference", _HOLDABLE, True)
    if scenario.spec.controller.reference_governor:
        return Finding("reference", f"is governed: {note}", True)
    if governed is reference:
        return Finding("reference", f"is inside the safe set, but {note}", True)
    advice = "with controller.reference_governor: true"
    return Finding(
        "reference", f"cannot be held with room to spare in every mode; {advice}, {note}", False
    )


def _paths(scenario: Scenario) -> list[Finding]:
    solver = choose_solver(scenario.spec.controller.solver)
    return [
        Finding("solver", f"is {solver.text}", solver.as_asked),
        Finding("filter", f"is {describe_filter()}", compiled.CORE is not None),
    ]


def _timing(scenario: Scenario) -> Finding:
    steps = min(scenario.steps, _TIMED_STEPS)
    with quietly():
        run = simulate(scenario.changed({"simulation.duration": steps * scenario.dt}))
    times = np.array([step.solve_time for step in run.steps] or [0.0])
    p99 = float(np.percentile(times, 99))
    taken_over = ""
    if run.backstop_calls:
        taken_over = (
            f"; {run.backstop_calls} solves were left to Clarabel, which is slow: the problem is "
            "badly conditioned, so try a shorter horizon, a larger R or narrower input bounds"
        )
    fits = p99 <= scenario.dt / 2
    return Finding(
        "step time",
        f"{'fits' if fits else 'does not fit'} half the period of {1e3 * scenario.dt:g} ms "
        f"on this computer: mean {1e3 * times.mean():.2f} ms, p99 {1e3 * p99:.2f} ms, "
        f"worst {1e3 * times.max():.2f} ms in {len(run.steps)} simulated steps{taken_over}",
        fits,
    )
