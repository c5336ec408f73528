"""One trial, and its row of results."""

import math
from typing import Any

import numpy as np

from jmls_mpc_ros.core.tracker import CONTRADICTION
from jmls_mpc_ros.errors import JmlsError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.evaluator import Touchdown, is_gentle
from jmls_mpc_ros.simulation.run import Run
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.tools.campaign.diagnosis_figures import diagnosis_figures
from jmls_mpc_ros.tools.campaign.suite import Trial
from jmls_mpc_ros.tools.check.survival import assess
from jmls_mpc_ros.tools.quiet import quietly

Row = dict[str, Any]

_SAVED = 1.0  # m/s at contact; a drop of 5 cm


def run_trial(document: dict[str, Any], trial: Trial) -> Row:
    """A worker needs no file but the map. The row holds no timing, so it repeats."""
    row: Row = {"trial": trial.number, "policy": trial.policy, "case": trial.case, **trial.varied}
    try:
        with quietly():
            scenario = Scenario(document, f"trial {trial.number}", trial.overrides)
            run = simulate(scenario)
    except JmlsError as error:
        return {**row, "safe": False, "feasible": False, "success": False, "error": str(error)}
    summary = summarise(scenario, run)
    safe = summary["safe"] and summary["completed"]
    unplanned = summary["status_counts"]["recovery"] + summary["status_counts"]["held"]
    horizons = [step.consensus_horizon for step in run.steps]
    return {
        **row,
        "safe": safe,
        "feasible": unplanned == 0,
        "success": safe and unplanned == 0,
        "min_margin": summary["min_margin"],
        "final_error": summary["final_error"],
        "stage_cost": _mean_stage_cost(scenario, run),
        "mean_consensus_horizon": float(np.mean(horizons or [0])),
        "recovery_steps": summary["status_counts"]["recovery"],
        "reference_moved": summary["landing"] is None
        and summary["path"] is None
        and summary["reference"] != summary["tracked_reference"],
        **diagnosis_figures(scenario, run, summary),
        **_flight_figures(scenario, run, summary),
        **_way_figures(scenario, summary),
        **_cover_figures(scenario, run),
        **(_forecast(scenario, run.true_modes[-1]) if trial.checked else {}),
        "error": "",
    }


def has_crashed(row: Row) -> bool:
    """A stored row may have no `crashed`, and call a crash `landed`; its touchdown tells."""
    if "crashed" in row or row.get("touchdown_speed") is None:
        return bool(row.get("crashed"))
    return not is_gentle(
        Touchdown(
            time=0.0,
            speed=row["touchdown_speed"],
            tilt_degrees=row["touchdown_tilt_degrees"],
            rocking_degrees=row["rocking_degrees"],
        )
    )


def is_saved(row: Row) -> bool:
    """Inside; and if it began to land, down slowly and with its motors off, tipped or not."""
    if row.get("landing_began") is None:
        return bool(row["safe"])
    is_down = row.get("motors_cut_after") is not None and row.get("touchdown_speed") is not None
    return is_down and row["min_margin"] >= 0 and row["touchdown_speed"] < _SAVED


def _cover_figures(scenario: Scenario, run: Run) -> Row:
    if scenario.guarantee is None:
        return {}
    covered = [step.guaranteed for step in run.steps]
    return {"covered_at_first": any(covered[:1]), "covered_always": all(covered)}


def _way_figures(scenario: Scenario, summary: dict[str, Any]) -> Row:
    if summary["min_clearance"] is None and summary["path"] is None:
        return {}
    path, landing = summary["path"] or {}, scenario.spec.landing
    holds = bool(path) and (landing is None or landing.after_failure == "hold")
    return {
        "min_clearance": summary["min_clearance"],
        "set_to_hold": holds,
        "reached_the_end": holds and path.get("reached_at") is not None,
        "mean_speed": path.get("mean_speed"),
        "blocked": bool(summary["hindrance"]),
    }


def _flight_figures(scenario: Scenario, run: Run, summary: dict[str, Any]) -> Row:
    if summary["peak_spin"] is None:
        return {}
    row = {key: summary[key] for key in ("duration", "peak_spin", "past_spin_limit")}
    row["crashed"] = summary["crash"] is not None
    row["odometry_refused"] = any(step.hindrance.startswith(CONTRADICTION) for step in run.steps)
    if scenario.spec.landing is None:
        return row
    touchdown, landing = summary["touchdown"] or {}, summary["landing"] or {}
    landed = landing.get("landed") is not None
    cut_after = None
    if landing.get("motors_cut") is not None and not landing["landed_in_the_air"]:
        # It may have stood on the ground before it was told to land.
        down = max(touchdown.get("time", 0), landing["began"])
        cut_after = round(landing["motors_cut"] - down, 9)
    settings = scenario.spec.simulation
    asked = settings.land_at is not None or settings.land_at_end or bool(summary["switches"])
    return {
        **row,
        "landing_began": landing.get("began"),
        "landed": landed,
        "landed_unasked": bool(landing) and not asked,
        "touchdown_speed": touchdown.get("speed"),
        "touchdown_tilt_degrees": touchdown.get("tilt_degrees"),
        "rocking_degrees": touchdown.get("rocking_degrees"),
        "motors_cut_after": cut_after,
    }


def _forecast(scenario: Scenario, mode: int) -> Row:
    """What `check` says of this trial's failure, when it is told the true centre of mass."""
    survival = assess(scenario.changed(scenario.vehicle.as_built(scenario.spec)), mode)
    if survival is None:
        return {}
    return {
        "survivable": survival.survivable,
        "doubtful": survival.doubtful,
        "thrust_to_spare": survival.thrust_to_spare,
        "expected_spin": survival.spin if survival.spin < math.inf else None,
    }


def _mean_stage_cost(scenario: Scenario, run: Run) -> float:
    """|x - reference|^2_Q + |u|^2_R along the true trajectory."""
    errors = scenario.vehicle.tracking_errors(np.array(run.true_states[1:]), run.reference)
    inputs = np.array([step.input for step in run.steps])
    return float(
        (np.sum(errors @ scenario.Q * errors) + np.sum(inputs @ scenario.R * inputs)) / len(inputs)
    )
