"""Run a suite of seeded trials in process, with no ROS. Run it again to resume."""

import argparse
import sys
import warnings
from contextlib import closing, suppress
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
from jmls_mpc_ros.text import say

if TYPE_CHECKING:
    from jmls_mpc_ros.tools.campaign.journal import Journal
    from jmls_mpc_ros.tools.campaign.suite import Suite
    from jmls_mpc_ros.tools.campaign.trial import Row


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suite", help="a bundled name, or a path; a scenario is a suite of one")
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
    from jmls_mpc_ros.scenario.unused import report_unused
    from jmls_mpc_ros.tools.campaign.suite import load_suite
    from jmls_mpc_ros.tools.campaign.tables import tables
    from jmls_mpc_ros.tools.results.folder import default_folder

    suite = load_suite(arguments.suite, parse_overrides(arguments.set))
    warn_of_a_slow_solver(suite.scenario)
    report_unused(suite.name, suite.unused)
    folder = arguments.out or default_folder(suite.name)
    if arguments.trial is not None:
        return _run_one(suite, arguments.trial, folder, arguments.overwrite)

    suite, rows = _run_all(suite, folder, arguments)
    for table in tables(suite, rows):
        say("", table.title, "")
        print_table(table.header, table.rows)
    if moved := sum(row.get("reference_moved", False) for row in rows):
        say("", f"The governor moved the reference in {moved} trials; --trial N shows where to.")
    say("", f"Report: {folder / 'report.html'}")
    if errors := [row["error"] for row in rows if row["error"]]:
        raise JmlsError(f"{len(errors)} trials could not run; the first: {errors[0]}")
    own = suite.scenario.spec.controller.policy
    promised = [row for row in rows if row["policy"] == own and row.get("survivable", True)]
    return 0 if all(row["safe"] for row in promised) else EXIT_FAILED


def _run_all(
    given: "Suite", folder: Path, arguments: argparse.Namespace
) -> "tuple[Suite, list[Row]]":
    """Gives the suite as the folder keeps it, and its rows."""
    from jmls_mpc_ros.tools.campaign.campaign_folder import open_campaign, write_tables

    rows = None
    with (
        open_campaign(folder, given, arguments.overwrite) as (suite, journal),
        suppress(KeyboardInterrupt),
    ):
        _run_missing(suite, journal, arguments)
        rows = write_tables(suite, journal)
    if rows is None:
        done = f"{len(journal.rows)} of {len(suite)} trials"
        raise JmlsError(f"interrupted after {done}; run it again with --out {folder} to resume")
    return suite, rows


def _run_missing(suite: "Suite", journal: "Journal", arguments: argparse.Namespace) -> None:
    from jmls_mpc_ros.tools.campaign.runners import run_locally, run_on_cluster

    warnings.filterwarnings("ignore", ".*tasks .* have been (cancelled|successfully executed)")
    if journal.rows:
        say(f"Resuming: {len(journal.rows)} of {len(suite)} trials are done", file=sys.stderr)
    missing = [number for number in range(len(suite)) if number not in journal.rows]
    trials = map(suite.trial, missing)
    if arguments.scheduler:
        results = run_on_cluster(suite.scenario.document, trials, suite.maps, arguments.scheduler)
    else:
        results = run_locally(suite.scenario.document, trials, arguments.workers)
    with closing(results), progress(suite.name, len(suite)) as show:
        for row in results:
            journal.add(row)
            show(len(journal.rows))


def _run_one(suite: "Suite", number: int, folder: Path, overwrite: bool) -> int:
    from jmls_mpc_ros.scenario.reading import dump_yaml
    from jmls_mpc_ros.simulation.closed_loop import simulate
    from jmls_mpc_ros.tools.report.run_report import verdict, write_results
    from jmls_mpc_ros.tools.results.folder import ResultsFolder
    from jmls_mpc_ros.tools.results.ownership import REPORT, SCENARIO, SUMMARY
    from jmls_mpc_ros.tools.results.portable import portable

    if not 0 <= number < len(suite):
        raise InputError(f"--trial is {number}; {suite.name} has trials 0 to {len(suite) - 1}")
    scenario = suite.scenario.changed(suite.trial(number).overrides)
    document, maps = portable(scenario)
    files: dict[str, str | Path] = {SCENARIO: dump_yaml(document), **maps}
    results = ResultsFolder(folder, [*files, SUMMARY, REPORT], suite.inputs, overwrite)
    results.check()
    flown = simulate(scenario)
    with results.writing() as target:
        summary = write_results(target, scenario, flown, files)
    say(*verdict(summary).splitlines(), f"Report: {folder / REPORT}")
    return 0 if summary["safe"] and summary["completed"] else EXIT_FAILED
