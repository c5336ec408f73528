"""Run the estimator and controller over a recorded flight: a ROS 2 bag, or a PX4 ULog."""

import argparse
import sys
from pathlib import Path

from jmls_mpc_ros.cli.shared import add_output_arguments, progress, warn_of_a_slow_solver
from jmls_mpc_ros.errors import InputError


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


def run(arguments: argparse.Namespace) -> int:
    """A replay that ran exits 0, whatever it found."""
    from jmls_mpc_ros.scenario.overrides import parse_overrides
    from jmls_mpc_ros.text import printable
    from jmls_mpc_ros.tools.replay.opening import open_flight
    from jmls_mpc_ros.tools.replay.outcome import replay
    from jmls_mpc_ros.tools.report.replay_report import verdict, write_results
    from jmls_mpc_ros.tools.results_folder import default_folder, prepare_folder

    overrides = parse_overrides(arguments.set)
    flight = open_flight(arguments.log, arguments.scenario, overrides, arguments.remap)
    folder = arguments.out or default_folder(f"replay_{flight.path.stem}")
    _check_not_replaced(flight.path, folder)
    if arguments.scenario:
        _check_not_replaced(Path(flight.scenario.source), folder)
    if not arguments.overwrite:
        prepare_folder(folder)  # refuses now, and not after an hour's log
    warn_of_a_slow_solver(flight.scenario)
    with progress("replay", max(flight.measurements, 1)) as show:
        outcome = replay(flight, show)
    summary = write_results(prepare_folder(folder, arguments.overwrite), outcome)

    for warning in summary["warnings"]:
        print(f"jmls-mpc: warning: {printable(warning)}", file=sys.stderr)
    print(verdict(summary))
    if flight.fit:
        print(f"Fitted scenario: {folder / 'scenario.yaml'}")
    print(f"Report: {folder / 'report.html'}")
    return 0


def _check_not_replaced(source: Path, folder: Path) -> None:
    from jmls_mpc_ros.tools.results_folder import RESULT_NAMES

    if any(source.resolve().is_relative_to(folder.resolve() / name) for name in RESULT_NAMES):
        raise InputError(f"results in {folder} would replace {source}; choose another folder")
