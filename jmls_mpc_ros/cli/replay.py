"""Run the estimator and controller over a recorded flight: a ROS 2 bag, or a PX4 ULog."""

import argparse
import sys
from pathlib import Path

from jmls_mpc_ros.cli.shared import add_output_arguments, progress, warn_of_a_slow_solver
from jmls_mpc_ros.text import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a bag folder, or a .mcap, .db3 or .ulg file")
    add_output_arguments(parser)
    parser.add_argument(
        "--scenario",
        default="",
        help="a bundled name, or a path. Default: the one in the bag, or one fitted to the ULog",
    )
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        metavar="NAME:=TOPIC",
        help="the bag's topic for measurement, odometry, control or goal; may be repeated",
    )
    parser.add_argument(
        "--twist-frame",
        default="",
        choices=("child", "world", "mixed"),
        help="of the twist in a bag's nav_msgs/Odometry. Default: by the names of its frames",
    )


def run(arguments: argparse.Namespace) -> int:
    """A replay that ran exits 0, whatever it found."""
    from jmls_mpc_ros.scenario.overrides import parse_overrides
    from jmls_mpc_ros.scenario.unused import report_unused, unused_keys
    from jmls_mpc_ros.tools.replay.opening import open_flight
    from jmls_mpc_ros.tools.replay.outcome import replay
    from jmls_mpc_ros.tools.report.replay_report import verdict, write_results
    from jmls_mpc_ros.tools.results.folder import ResultsFolder, default_folder
    from jmls_mpc_ros.tools.results.ownership import REPORT, SCENARIO, SUMMARY
    from jmls_mpc_ros.tools.results.portable import input_files

    overrides = parse_overrides(arguments.set)
    flight = open_flight(
        arguments.log, arguments.scenario, overrides, arguments.remap, arguments.twist_frame
    )
    folder = arguments.out or default_folder(f"replay_{flight.path.stem}")
    names = [SUMMARY, REPORT, SCENARIO] if flight.fitted_file else [SUMMARY, REPORT]
    inputs = [flight.path, *input_files(flight.scenario)]
    results = ResultsFolder(folder, names, inputs, arguments.overwrite)
    results.check()  # refuses now, and not after an hour's log
    warn_of_a_slow_solver(flight.scenario)
    report_unused(flight.scenario.name, unused_keys(flight.scenario), "estimator", "controller")
    with progress("replay", max(flight.measurements, 1)) as show:
        outcome = replay(flight, show)
    with results.writing() as target:
        summary = write_results(target, outcome)

    for warning in summary["warnings"]:
        say(f"jmls-mpc: warning: {warning}", file=sys.stderr)
    say(*verdict(summary).splitlines())
    if flight.fit:
        say(f"Fitted scenario: {folder / SCENARIO}")
    say(f"Report: {folder / REPORT}")
    return 0
