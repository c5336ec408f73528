"""A campaign's rows as tables, and as CSV."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from jmls_mpc_ros.tools.campaign.suite import Suite
from jmls_mpc_ros.tools.campaign.trial import Row, has_crashed, is_saved
from jmls_mpc_ros.tools.results.writing import write_file

_AMPLE_THRUST = 0.2  # share to spare after a failure, from which a table counts it apart
Columns = dict[str, tuple[str, Callable[[list[float]], float]]]  # a row's key, and a statistic


class Table(NamedTuple):
    """One table of results, as text for the terminal and the report."""

    title: str
    header: list[str]
    rows: list[list[str]]


def tables(suite: Suite, rows: Sequence[Row]) -> list[Table]:
    found = [_outcomes(suite, rows)]
    if suite.scenario.spec.estimator.type == "imm":
        found.append(_worst_cases(suite, rows))
    if any("false_beliefs" in row for row in rows):
        found.append(_diagnoses(suite, rows))
    if any("min_clearance" in row for row in rows):
        found.append(_ways(suite, rows))
    if any("covered_always" in row for row in rows):
        columns: Columns = {
            "at the first step": ("covered_at_first", sum),
            "at every step": ("covered_always", sum),
        }
        found.append(_of_columns(suite, rows, "Trials that the guarantee covered", columns))
    if suite.spec.airframes is not None:
        found.append(_by_forecast(rows))
    if any("landed" in row for row in rows):
        found.append(_landings(suite, rows))
    if suite.spec.compare is not None:
        found.append(_comparison(suite, rows, suite.spec.compare))
    return found


def matching(rows: Sequence[Row], wanted: dict[str, Any]) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def safe_shares(suite: Suite, rows: Sequence[Row], key: str, case: str, policy: str) -> list[float]:
    """In percent, at each value that the grid gives `key`."""
    own = matching(rows, {"case": case, "policy": policy})
    return [
        100 * fmean(row["safe"] for row in matching(own, {key: value}))
        for value in suite.spec.grid[key]
    ]


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_file(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def _per_policy(
    suite: Suite,
    rows: Sequence[Row],
    title: str,
    header: list[str],
    cells: Callable[[list[Row]], list[str]],
) -> Table:
    lines = [
        [case, policy, *cells(matching(rows, {"case": case, "policy": policy}))]
        for case in suite.cases
        for policy in suite.policies
    ]
    if suite.spec.cases:
        return Table(title, ["case", "policy", *header], lines)
    return Table(title, ["policy", *header], [line[1:] for line in lines])


def _figure(
    rows: list[Row], key: str, statistic: Callable[[list[float]], float], digits: int = 3
) -> str:
    values = [row[key] for row in rows if row.get(key) is not None]
    if not values:
        return "-"
    return str(value) if isinstance(value := statistic(values), int) else f"{value:.{digits}g}"


def _outcomes(suite: Suite, rows: Sequence[Row]) -> Table:
    published = {str(policy): result for policy, result in suite.spec.published.items()}

    def cells(own: list[Row]) -> list[str]:
        counts = [str(sum(row[key] for row in own)) for key in ("safe", "feasible", "success")]
        ours = [
            str(len(own)),
            *counts,
            _figure(own, "final_error", fmean),
            _figure(own, "stage_cost", fmean, 4),
        ]
        theirs = published.get(own[0]["policy"])
        if theirs is None:
            return [*ours, "-", "-"] if published else ours
        return [*ours, f"{theirs.successes} of {theirs.trials}", f"{theirs.cost:g}"]

    header = ["trials", "safe", "feasible", "success", "final error", "stage cost"]
    if published:
        header += ["paper: success", "paper: cost"]
    return _per_policy(
        suite,
        rows,
        "Outcomes. Success is safe and always feasible; figures are means",
        header,
        cells,
    )


def _of_columns(suite: Suite, rows: Sequence[Row], title: str, columns: Columns) -> Table:
    return _per_policy(
        suite,
        rows,
        title,
        list(columns),
        lambda own: [_figure(own, *column) for column in columns.values()],
    )


def _worst_cases(suite: Suite, rows: Sequence[Row]) -> Table:
    columns: Columns = {
        "least margin": ("min_margin", min),
        "worst final error": ("final_error", max),
        "mean detection (s)": ("detection_time", fmean),
        "worst detection (s)": ("detection_time", max),
        "missed switches": ("missed_switches", sum),
        "false alarms": ("false_alarms", sum),
    }
    return _of_columns(suite, rows, "Worst cases and detection", columns)


def _diagnoses(suite: Suite, rows: Sequence[Row]) -> Table:
    columns: Columns = {
        "hours": ("duration", lambda seconds: sum(seconds) / 3600),
        "mean belief (s)": ("belief_time", fmean),
        "worst belief (s)": ("belief_time", max),
        "false beliefs": ("false_beliefs", sum),
        "mean health error": ("health_error", fmean),
        "worst health error": ("health_error", max),
    }
    return _of_columns(suite, rows, "The quick belief, and the rotors' health", columns)


def _ways(suite: Suite, rows: Sequence[Row]) -> Table:
    columns: Columns = {
        "contacts": ("min_clearance", lambda values: sum(value < 0 for value in values)),
        "least clearance (m)": ("min_clearance", min),
        "set to hold": ("set_to_hold", sum),
        "and reached the end": ("reached_the_end", sum),
        "mean speed (m/s)": ("mean_speed", fmean),
        "least speed (m/s)": ("mean_speed", min),
        "ended blocked": ("blocked", sum),
    }
    return _of_columns(suite, rows, "Obstacles and paths", columns)


def _by_forecast(rows: Sequence[Row]) -> Table:
    survivable = [row for row in rows if row.get("survivable")]
    groups = {
        "no failure": [row for row in rows if "survivable" not in row],
        "survivable": [row for row in survivable if not row["past_spin_limit"]],
        "survivable, and spun past the limit": [
            row for row in survivable if row["past_spin_limit"]
        ],
        "doubtful": [row for row in rows if row.get("doubtful")],
        "not survivable": [
            row for row in rows if row.get("survivable") is False and not row.get("doubtful")
        ],
    }
    lines = [
        [
            name,
            str(len(own)),
            str(sum(row["safe"] for row in own)),
            str(sum(map(is_saved, own))),
            str(sum(row.get("thrust_to_spare", 0) >= _AMPLE_THRUST for row in own)),
            _figure(own, "min_margin", min),
            _figure(own, "peak_spin", max),
            str(sum(map(has_crashed, own))),
        ]
        for name, own in groups.items()
    ]
    ample = f"with {_AMPLE_THRUST:.0%} of thrust to spare"
    header = ["check says", "trials", "safe", "saved", ample]
    header += ["least margin", "most spin (rad/s)", "crashed"]
    return Table("By what check says of the failure", header, lines)


def _landings(suite: Suite, rows: Sequence[Row]) -> Table:
    def cells(own: list[Row]) -> list[str]:
        crashed = str(sum(map(has_crashed, own)))
        own = [row for row in own if row.get("survivable", True)]
        begun = sum(row.get("landing_began") is not None for row in own)
        landed = sum(row.get("landed", False) and not has_crashed(row) for row in own)
        counts = [landed, sum(row.get("landed_unasked", False) for row in own)]
        worst = ("touchdown_speed", "touchdown_tilt_degrees", "rocking_degrees", "motors_cut_after")
        return [*map(str, (begun, *counts)), *(_figure(own, key, max) for key in worst), crashed]

    header = [
        "begun",
        "landed",
        "unasked",
        "speed (m/s)",
        "tilt (deg)",
        "rocking (deg)",
        "motors cut after (s)",
        "crashed, of all trials",
    ]
    title = "Landings, less those that check does not call survivable; figures are the worst"
    return _per_policy(suite, rows, title, header, cells)


def _comparison(suite: Suite, rows: Sequence[Row], key: str) -> Table:
    def cells(own: list[Row]) -> list[str]:
        return [
            f"{share:.0f}"
            for share in safe_shares(suite, own, key, own[0]["case"], own[0]["policy"])
        ]

    return _per_policy(
        suite, rows, f"Safe runs in percent, by {key}", list(map(str, suite.spec.grid[key])), cells
    )
