"""The summary, report and verdict of a replay."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from jmls_mpc_ros.core.tracker import advice_text
from jmls_mpc_ros.text import printable
from jmls_mpc_ros.tools.replay.identification.fitted_scenario import describe_fit
from jmls_mpc_ros.tools.replay.outcome import Outcome
from jmls_mpc_ros.tools.report import plots
from jmls_mpc_ros.tools.report.page import Page
from jmls_mpc_ros.tools.results.folder import write_summary
from jmls_mpc_ros.tools.results.ownership import SCENARIO

_MOST_LISTED = 8  # detections in the verdict, to keep it to a line or two
_MOST_SUSPECTED = 3  # suspicions, likewise
_MOST_MARKED = 50  # detections in a plot
_MOST_INPUT_PANELS = 12  # one for each of PX4's motors; more inputs share them
_BLIND = 0.2  # share of the samples, from which finding nothing says little


def write_results(folder: Path, outcome: Outcome) -> dict[str, Any]:
    flight = outcome.flight
    summary = outcome.summary()
    write_summary(folder, summary, {SCENARIO: flight.fitted_file} if flight.fitted_file else {})

    page = Page(f"Replay of {printable(str(flight.path))}")
    page.verdict(
        headline(summary),
        good=not any(summary[key] for key in ("detections", "suspicions", "doubts")),
    )
    for warning in summary["warnings"]:
        page.verdict(f"Warning: {printable(warning)}", good=False)
    page.table(
        [*facts(summary), *((f"{ours} from", name) for ours, name in flight.sources.items())]
    )
    page.figure(_flight_figure(outcome, summary), "Belief, health, position, barrier margin and h*")
    page.paragraph(
        "Dashed lines are detections: what the flight code confirms. Dotted red lines are what "
        "only hindsight finds, from the whole log. Position and margin are the estimate's."
    )
    page.heading("Recorded and recomputed commands")
    page.paragraph(
        "Each recomputed command answers the recorded state, and never acted on the vehicle. "
        "So a replay cannot show whether this controller would have kept it safe."
    )
    page.figure(_command_figure(outcome), "Recorded and recomputed commands, input by input")
    if flight.fit:
        page.heading("The fitted scenario, written to scenario.yaml")
        for line in describe_fit(flight.fit):
            page.paragraph(line)
    if flight.notes:
        page.heading("What this log can and cannot show")
        for note in flight.notes:
            page.paragraph(note)
    page.write(folder / "report.html")
    return summary


def verdict(summary: dict[str, Any]) -> str:
    lines = [
        *headline(summary).split("\n"),
        *(f"  {name:<16} {value}" for name, value in facts(summary)),
    ]
    lines += [*(describe_fit(summary["fit"]) if summary["fit"] else []), *summary["notes"]]
    return "\n".join(map(printable, lines))


def headline(summary: dict[str, Any]) -> str:
    listed = [f"{found['mode']} at {found['time']:.6g} s" for found in summary["detections"]]
    if more := len(listed[_MOST_LISTED:]):
        listed[_MOST_LISTED:] = [f"and {more} more"]
    verdicts = [f"DETECTED {', '.join(listed)}"] if listed else []
    if suspicions := summary["suspicions"][:_MOST_SUSPECTED]:
        verdicts.append(f"SUSPECTED: {'; '.join(suspicions)}")
    if verdicts:
        return "\n".join(map(printable, verdicts))
    if summary["doubts"]:
        return printable(f"INCONCLUSIVE: {summary['doubts'][0]}")
    blind = summary["samples_without_input"] / max(summary["samples"], 1)
    if blind > _BLIND:
        return f"Nothing detected, but {blind:.0%} of it has no known command"
    return "Nothing detected"


def facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    counts = summary["status_counts"].items()
    rows = [
        ("scenario", summary["scenario"]),
        ("samples", f"{summary['samples']}, the last at {summary['duration']:.6g} s"),
        ("steps", ", ".join(f"{count} {status}" for status, count in counts if count)),
    ]
    for name, key, text in (
        ("least margin", "min_margin", "{:.3g}"),
        ("commands", "command_difference", "differ from the recorded ones by {:.3g} RMS"),
        ("beliefs", "belief_difference", "differ from the recorded ones by at most {:.3g}"),
    ):
        if summary[key] is not None:
            rows.append((name, text.format(summary[key])))
    if health := summary.get("health"):
        shares = ("?" if share is None else f"{share:.2f}" for share in health)
        unknown = "; the log does not show those marked ?" if None in health else ""
        rows.insert(1, ("rotor health", f"{' '.join(shares)}, at the end{unknown}"))
    return rows + [("advice", advice_text(advice)) for advice in summary.get("advice", [])]


def _flight_figure(outcome: Outcome, summary: dict[str, Any]) -> Figure:
    scenario = outcome.flight.scenario
    figure, panels = plots.time_panels(4 + bool(outcome.healths.count))
    belief, *health, position, margin, horizon = panels
    for panel in health:
        plots.draw_series(
            panel, *outcome.healths.line(), scenario.system.input_names, plots.HEALTH_LABEL
        )
        panel.set_ylim(-0.05, 1.05)
    plots.draw_series(belief, *outcome.beliefs.line(), scenario.mode_names, "belief")
    names = [scenario.system.state_names[state] for state in scenario.position_states]
    label = plots.with_unit("position", scenario.system.position_unit)
    plots.draw_series(position, *outcome.positions.line(), names, label)
    margin.plot(*outcome.margins.line())
    margin.axhline(0, color="red", linewidth=1)
    label = plots.with_unit("barrier margin", plots.margin_unit(scenario))
    margin.set_ylabel(label if len(scenario.safe_set) else "no safe set")
    horizon.step(*outcome.horizons.line(), where="post")
    horizon.set_ylim(-0.3, max(horizon.get_ylim()[1], 1) + 0.5)
    horizon.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    horizon.set_ylabel("h* (steps)\n(0: no safe plan)")
    for panel in panels:
        for detection in summary["detections"][:_MOST_MARKED]:
            panel.axvline(detection["time"], color="black", linestyle="--", linewidth=0.8)
        for finding in summary["hindsight"]:
            panel.axvline(finding["time"], color="red", linestyle=":", linewidth=1.2)
    return figure


def _command_figure(outcome: Outcome) -> Figure:
    system = outcome.flight.scenario.system
    names = system.input_names
    figure, panels = plots.time_panels(min(len(names), _MOST_INPUT_PANELS))
    lines = {"recorded": outcome.recorded.line(), "recomputed": outcome.recomputed.line()}
    for index, name in enumerate(names):
        panel = panels[index % len(panels)]
        for (label, (times, inputs)), colour in zip(lines.items(), ("black", "C1"), strict=True):
            panel.plot(times, inputs[:, index], color=colour, alpha=0.7, linewidth=0.9, label=label)
        title = plots.with_unit(plots.plain(name), system.input_unit)
        panel.set_ylabel("\n".join(filter(None, [panel.get_ylabel(), title])))
        if index == 0:
            plots.legend(panel)
    return figure
