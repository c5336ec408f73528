"""The report of a campaign: its tables, success by policy, and example trajectories."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.tools.campaign.suite import Suite
from jmls_mpc_ros.tools.campaign.tables import matching, safe_shares, tables
from jmls_mpc_ros.tools.campaign.trial import Row
from jmls_mpc_ros.tools.quiet import quietly
from jmls_mpc_ros.tools.report import plots
from jmls_mpc_ros.tools.report.page import Page


def write_campaign_report(path: Path, suite: Suite, rows: Sequence[Row]) -> None:
    page = Page(f"Campaign {suite.name}: {len(rows)} trials of {suite.scenario.name}")
    for table in tables(suite, rows):
        page.heading(table.title)
        page.table(table.rows, table.header)
    page.figure(_shares(suite, rows), "Share of safe and of successful trials, by policy")
    if suite.spec.compare is not None:
        page.figure(
            _comparison(suite, rows, suite.spec.compare), "Share of safe runs along the grid"
        )
    if example := _example(suite, rows):
        page.heading("One trial under each policy")
        numbers = ", ".join(str(row["trial"]) for row in example)
        page.paragraph(
            f"Trials {numbers}. Crosses are infeasible steps. Red is outside the safe set."
        )
        page.figure(_trajectories(suite, example), "Positions and h* under each policy")
    page.write(path)


def _shares(suite: Suite, rows: Sequence[Row]) -> Figure:
    figure = Figure(figsize=(10, 2.6), layout="constrained")
    panel, places = figure.subplots(), np.arange(len(suite.policies))
    for shift, key in ((-0.2, "safe"), (0.2, "success")):
        shares = [
            100 * np.mean([row[key] for row in matching(rows, {"policy": name})])
            for name in suite.policies
        ]
        panel.bar_label(panel.bar(places + shift, shares, 0.38, label=key), fmt="%.1f")
    panel.set(xticks=places, xticklabels=suite.policies, ylabel="trials (%)", ylim=(0, 112))
    plots.legend(panel)
    return figure


def _comparison(suite: Suite, rows: Sequence[Row], key: str) -> Figure:
    figure, panels = plots.time_panels(len(suite.cases))
    values = [plots.plain(str(value)) for value in suite.spec.grid[key]]
    for panel, case in zip(panels, suite.cases, strict=True):
        for policy in suite.policies:
            panel.plot(
                range(len(values)), safe_shares(suite, rows, key, case, policy), "o-", label=policy
            )
        panel.set(ylabel=f"{plots.plain(case)}\nsafe (%)", ylim=(-5, 105))
    panels[-1].set(xticks=range(len(values)), xticklabels=values, xlabel=plots.plain(key))
    plots.legend(panels[0])
    return figure


def _example(suite: Suite, rows: Sequence[Row]) -> Sequence[Row]:
    """The set-up where the policies differ most, or failing that the one with the least margin."""
    count = len(suite.policies)
    groups = [rows[start : start + count] for start in range(0, len(rows), count)]

    def interest(group: Sequence[Row]) -> tuple[int, float]:
        failures = sum(not row["success"] for row in group)
        return failures if failures < count else 0, -(group[0]["min_margin"] or 0.0)

    return max(
        (group for group in groups if not any(row["error"] for row in group)),
        key=interest,
        default=[],
    )


def _trajectories(suite: Suite, example: Sequence[Row]) -> Figure:
    position_states = suite.scenario.position_states
    figure, (*positions, horizon) = plots.time_panels(len(position_states) + 1)
    for index, row in enumerate(example):
        scenario = suite.scenario.changed(suite.trial(row["trial"]).overrides)
        with quietly():
            run, colour = simulate(scenario), f"C{index}"
        times, states = np.array(run.truth_times), np.array(run.true_states)
        infeasible = [k for k, step in enumerate(run.steps) if step.status == "recovery"]
        for panel, state in zip(positions, position_states, strict=True):
            panel.plot(times, states[:, state], color=colour, label=row["policy"])
            panel.plot(times[infeasible], states[infeasible, state], "x", color=colour, ms=5)
        horizon.step(
            times[:-1], [step.consensus_horizon for step in run.steps], where="post", color=colour
        )
    for panel, state in zip(positions, position_states, strict=True):
        plots.draw_walls(panel, scenario, state)
    horizon.set_ylabel("h (steps)")
    plots.legend(positions[0])
    return figure
