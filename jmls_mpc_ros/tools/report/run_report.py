"""The summary, report and verdict of a simulated run."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.tracker import advice_text
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Run
from jmls_mpc_ros.simulation.summary import evaluated, summarise
from jmls_mpc_ros.text import printable
from jmls_mpc_ros.tools.report import plots
from jmls_mpc_ros.tools.report.page import Page
from jmls_mpc_ros.tools.report.view.scene import scene
from jmls_mpc_ros.tools.results.folder import write_summary
from jmls_mpc_ros.tools.results.ownership import REPORT

_MOST_LAPSES = 4  # that are listed; the summary has them all


def write_results(
    folder: Path, scenario: Scenario, run: Run, files: Mapping[str, str | Path] | None = None
) -> dict[str, Any]:
    """`files` are written beside the summary: the text or the source of each, by its name."""
    summary = summarise(scenario, run)
    write_summary(folder, summary, files or {})
    page = Page(f"Simulation of {scenario.name}")
    page.verdict(headline(summary), summary["safe"] and summary["completed"])
    page.table(facts(summary))
    if len(scenario.position_states) == 3:
        page.view(scene(scenario, run))
    page.figure(run_figure(scenario, run), "Position, margin, inputs, belief, h* and step time")
    dashes = " Dashed lines are the last reference." if run.path is None else ""
    page.paragraph(f"Red bands are outside the safe set.{dashes}")
    if summary["landing"] is not None:
        page.paragraph("The floor yields from the green line on. The brown line is the touchdown.")
    page.write(folder / REPORT)
    return summary


def verdict(summary: dict[str, Any]) -> str:
    lines = [headline(summary), *(f"  {name:<16} {value}" for name, value in facts(summary))]
    return "\n".join(map(printable, lines))


def headline(summary: dict[str, Any]) -> str:
    landing = summary["landing"] or {}
    outcome = "UNSAFE: left the safe set"
    if summary["safe"]:
        outcome = "SAFE: stayed inside the safe set"
        if landing.get("landed"):
            outcome += " and landed,"
    elif summary["crash"]:
        outcome = f"UNSAFE: {summary['crash']}"
    ending = "" if summary["completed"] else ", which ended early"
    if summary["safe"] and landing and landing["landed"] is None:
        ending += "; the landing was not over"
    if summary["past_spin_limit"]:
        ending += "; it spun past controller.spin_limit, where real sensors may not follow"
    return f"{outcome} in a run of {summary['duration']:g} s{ending}"


def facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    def number(value: float | None) -> str:
        return "none" if value is None else f"{value:.3g}"

    def events(key: str) -> str:
        listed = [f"{event['mode']} at {event['time']:g} s" for event in summary[key]]
        return ", ".join([*listed[:8], "..."] if len(listed) > 8 else listed) or "none"

    counts = ", ".join(
        f"{count} {name}" for name, count in summary["status_counts"].items() if count
    )
    times = ", ".join(
        f"{name} {1e3 * value:.2f} ms" for name, value in summary["step_time"].items()
    )
    rows = [
        ("true switches", events("switches")),
        ("detected", events("detections")),
        ("least margin", number(summary["min_margin"])),
        *_landing_facts(summary),
        ("steps", f"{counts or 'none'} ({summary['policy']})"),
        *_guarantee_facts(summary),
        ("step time", times),
        ("deadline misses", str(summary["deadline_misses"])),
    ]
    if summary["peak_spin"] is not None:
        rows.insert(3, ("fastest spin", f"{summary['peak_spin']:.1f} rad/s"))
    if summary["landing"] is None:
        rows.insert(3, ("final error", number(summary["final_error"])))
        if summary["tracked_reference"] != summary["reference"] and summary["path"] is None:
            rows.append(("reference moved", ", ".join(map(number, summary["tracked_reference"]))))
    rows[3:3] = _way_facts(summary)
    if summary["health"] is not None:
        rows.insert(2, ("rotor health", " ".join(f"{share:.2f}" for share in summary["health"])))
    return rows + [("advice", advice_text(advice)) for advice in summary["advice"]]


def _guarantee_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if (cover := summary["guarantee"]) is not None:
        steps = cover["covered_steps"] + sum(lapse["steps"] for lapse in cover["lapses"])
        yield "guarantee", f"covered {cover['covered_steps']} of {steps} steps"
        for lapse in cover["lapses"][:_MOST_LAPSES]:
            yield "not covered", f"{lapse['first']:g} to {lapse['last']:g} s: {lapse['reason']}"


def _way_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["min_clearance"] is not None:
        yield "least clearance", f"{summary['min_clearance']:.3g} m from the sphere to a point"
    if (path := summary["path"]) is not None:
        end = "its end was not reached"
        if path["reached_at"] is not None:
            end = f"flown by {path['reached_at']:.1f} s, at {path['mean_speed'] or 0:.2f} m/s"
        yield "path", f"{path['length']:.1f} m; {end}"
    if summary["hindrance"]:
        yield "at the end", summary["hindrance"]


def _landing_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    landing, touchdown = summary["landing"], summary["touchdown"]
    if landing is not None:
        events = [key for key in ("began", "motors_cut", "landed") if landing[key] is not None]
        times = [f"{key.replace('_', ' ')} at {landing[key]:.2f} s" for key in events]
        yield "landing", ", ".join([*times, "crashed"] if summary["crash"] else times)
    if touchdown is not None:
        arrival = f"{touchdown['speed']:.2f} m/s, tilted {touchdown['tilt_degrees']:.1f} degrees"
        yield "touchdown", f"at {touchdown['time']:.2f} s, at {arrival}"


def run_figure(scenario: Scenario, run: Run) -> Figure:
    states, times = np.array(run.true_states), run.truth_times
    spin = scenario.vehicle.spin(states)
    evaluator, margins = evaluated(scenario, run)
    healths = [health for health in run.healths if health is not None]
    extra = (spin is not None) + bool(healths)
    figure, panels = plots.time_panels(len(scenario.position_states) + 5 + extra)
    began = [step.time for step in run.steps if step.phase != Phase.FLYING][:1]
    touched = [] if evaluator.touchdown is None else [evaluator.touchdown["time"]]
    for panel, (moments, colour) in product(panels, ((began, "green"), (touched, "brown"))):
        for moment in moments:
            panel.axvline(moment, color=colour, linewidth=1)
    if spin is not None:
        panel = panels.pop(len(scenario.position_states))
        plots.draw_series(panel, times, spin, ["yaw rate"], "spin (rad/s)")
    if healths:
        since, names = run.estimate_times[-len(healths) :], scenario.system.input_names
        plots.draw_series(panels.pop(-3), since, np.array(healths), names, plots.HEALTH_LABEL)
    *positions, margin, inputs, belief, horizon, timing = panels
    for panel, state in zip(positions, scenario.position_states, strict=True):
        panel.plot(times, states[:, state])
        if run.path is None:
            goal = run.reference if began else run.tracked_reference
            panel.axhline(goal[state], color="grey", linestyle="--", linewidth=1)
        plots.draw_walls(panel, scenario, state)
    margin.plot(times, margins)
    margin.axhline(0, color="red", linewidth=1)
    margin.set_ylabel(plots.with_unit("barrier margin", plots.margin_unit(scenario)))

    sent = [step for step in run.steps if step.input is not None]
    commands = np.array([step.input for step in sent])
    label = plots.with_unit("input", scenario.system.input_unit)
    plots.draw_series(
        inputs, [step.time for step in sent], commands, scenario.system.input_names, label
    )
    plots.draw_series(
        belief, run.estimate_times, np.array(run.beliefs), scenario.mode_names, "belief"
    )
    for mode in set(run.true_modes):
        active = (np.array(run.true_modes) == mode).astype(float)
        belief.fill_between(times, active, step="post", color=f"C{mode}", alpha=0.15, linewidth=0)
    belief.set_ylabel("belief\n(true mode shaded)")

    plots.draw_horizon(horizon, run.steps)
    timing.plot(
        [step.time for step in run.steps], [1e3 * step.solve_time for step in run.steps], ".", ms=3
    )
    timing.set_ylim(bottom=0)
    timing.set_ylabel("step time (ms)")
    return figure
