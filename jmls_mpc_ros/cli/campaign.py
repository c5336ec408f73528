"""Run a suite of seeded trials in process, with no ROS. Run it again to resume."""

import argparse
import sys
import warnings
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from jmls_mpc_ros.cli.shared import (
    add_output_arguments,
    positive_integer,
    print_table,
    progress,
    warn_of_a_slow_solver,
)
from jmls_mpc_ros.errors import InputError, JmlsError
from jmls_mpc_ros.process import EXIT_FAILED

if TYPE_CHECKING:
    from jmls_mpc_ros.tools.campaign.suite import Suite
    from jmls_mpc_ros.tools.campaign.trial import Row


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suite", help="a bundled name, or a path")
    add_output_arguments(parser)
    parser.add_argument("--workers", type=positive_integer, metavar="N", help="default: every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--trial", type=int, metavar="N", help="run this one alone, with a full report"
    )


def run(arguments: argparse.Namespace) -> int:
    """Fails if a trial could not run, or was unsafe under the scenario's own policy.

    A failure that `check` calls not survivable does not count.
    """
    from jmls_mpc_ros.scenario.overrides import parse_overrides
    from jmls_mpc_ros.tools.campaign.suite import load_suite
    from jmls_mpc_ros.tools.campaign.tables import tables, write_csv
    from jmls_mpc_ros.tools.report.campaign_report import write_campaign_report
    from jmls_mpc_ros.tools.results_folder import default_folder

    suite = load_suite(arguments.suite, parse_overrides(arguments.set))
    warn_of_a_slow_solver(suite.scenario)
    folder = arguments.out or default_folder(suite.name)
    if arguments.trial is not None:
        return _run_one(suite, arguments.trial, folder, arguments.overwrite)

    rows = _run_all(suite, folder, arguments)
    write_csv(folder / "trials.csv", rows)
    for table in tables(suite, rows):
        print(f"\n{table.title}\n")
        print_table(table.header, table.rows)
    if moved := sum(row.get("reference_moved", False) for row in rows):
        print(f"\nThe governor moved the reference in {moved} trials; --trial N shows where to.")
    write_campaign_report(folder / "report.html", suite, rows)
    print(f"\nReport: {folder / 'report.html'}")
    if errors := [row["error"] for row in rows if row["error"]]:
        raise JmlsError(f"{len(errors)} trials could not run; the first: {errors[0]}")
    own = suite.scenario.spec.controller.policy
    promised = [row for row in rows if row["policy"] == own and row.get("survivable", True)]
    return 0 if all(row["safe"] for row in promised) else EXIT_FAILED


def _run_all(suite: "Suite", folder: Path, arguments: argparse.Namespace) -> "list[Row]":
    from jmls_mpc_ros.tools.campaign.journal import Journal
    from jmls_mpc_ros.tools.campaign.runners import run_locally, run_on_cluster

    warnings.filterwarnings("ignore", ".*tasks .* have been (cancelled|successfully executed)")
    with closing(Journal(folder, suite, arguments.overwrite)) as journal:
        if journal.rows:
            print(f"Resuming: {len(journal.rows)} of {len(suite)} trials are done", file=sys.stderr)
        trials = map(
            suite.trial, [number for number in range(len(suite)) if number not in journal.rows]
        )
        if arguments.scheduler:
            results = run_on_cluster(suite.scenario.document, trials, arguments.scheduler)
        else:
            results = run_locally(suite.scenario.document, trials, arguments.workers)
        try:
            with closing(results), progress(suite.name, len(suite)) as show:
                for row in results:
                    journal.add(row)
                    show(len(journal.rows))
        except KeyboardInterrupt:
            done = f"{len(journal.rows)} of {len(suite)} trials"
            raise JmlsError(
                f"interrupted after {done}; run it again with --out {folder} to resume"
            ) from None
        return [journal.rows[number] for number in range(len(suite))]


def _run_one(suite: "Suite", number: int, folder: Path, overwrite: bool) -> int:
    from jmls_mpc_ros.simulation.closed_loop import simulate
    from jmls_mpc_ros.tools.report.run_report import verdict, write_results
    from jmls_mpc_ros.tools.results_folder import prepare_folder

    if not 0 <= number < len(suite):
        raise InputError(f"--trial is {number}; {suite.name} has trials 0 to {len(suite) - 1}")
    scenario = suite.scenario.changed(suite.trial(number).overrides)
    prepare_folder(folder, overwrite)
    (folder / "scenario.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
    summary = write_results(folder, scenario, simulate(scenario))
    print(f"{verdict(summary)}\nReport: {folder / 'report.html'}")
    return 0 if summary["safe"] and summary["completed"] else EXIT_FAILED
