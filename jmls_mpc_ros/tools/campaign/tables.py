"""A campaign's rows as tables, and as CSV."""

import csv
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from jmls_mpc_ros.tools.campaign.suite import Suite
from jmls_mpc_ros.tools.campaign.trial import Row


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def tables(suite: Suite, rows: Sequence[Row]) -> list[Table]:
    found = [_outcomes(suite, rows)]
    if suite.scenario.spec.estimator.type == "imm":
        found.append(_worst_cases(suite, rows))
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
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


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
    named = bool(suite.spec.cases)
    lines = [
        [*[case] * named, policy, *cells(matching(rows, {"case": case, "policy": policy}))]
        for case in suite.cases
        for policy in suite.policies
    ]
    return Table(title, [*["case"] * named, "policy", *header], lines)


def _figure(
    rows: list[Row], key: str, statistic: Callable[[list[float]], float], digits: int = 3
) -> str:
    values = [row[key] for row in rows if row.get(key) is not None]
    return f"{statistic(values):.{digits}g}" if values else "-"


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
            return ours + ["-", "-"] * bool(published)
        return [*ours, f"{theirs.successes} of {theirs.trials}", f"{theirs.cost:g}"]

    header = ["trials", "safe", "feasible", "success", "final error", "stage cost"]
    header += ["paper: success", "paper: cost"] * bool(published)
    return _per_policy(
        suite,
        rows,
        "Outcomes. Success is safe and always feasible; figures are means",
        header,
        cells,
    )


def _worst_cases(suite: Suite, rows: Sequence[Row]) -> Table:
    columns: dict[str, tuple[str, Callable[[list[float]], float]]] = {
        "least margin": ("min_margin", min),
        "worst final error": ("final_error", max),
        "mean detection (s)": ("detection_time", fmean),
        "worst detection (s)": ("detection_time", max),
        "missed switches": ("missed_switches", sum),
        "false alarms": ("false_alarms", sum),
    }
    return _per_policy(
        suite,
        rows,
        "Worst cases and detection",
        list(columns),
        lambda own: [_figure(own, *column) for column in columns.values()],
    )


def _comparison(suite: Suite, rows: Sequence[Row], key: str) -> Table:
    def cells(own: list[Row]) -> list[str]:
        return [
            f"{share:.0f}"
            for share in safe_shares(suite, own, key, own[0]["case"], own[0]["policy"])
        ]

    return _per_policy(
        suite, rows, f"Safe runs in percent, by {key}", list(map(str, suite.spec.grid[key])), cells
    )
