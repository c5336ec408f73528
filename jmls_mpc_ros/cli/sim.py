"""Fly a scenario: the simulator, estimator and controller as processes, over ROS topics."""

import argparse
import os
import select
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

from jmls_mpc_ros.cli.shared import add_output_arguments, progress
from jmls_mpc_ros.errors import JmlsError
from jmls_mpc_ros.process import EXIT_FAILED
from jmls_mpc_ros.text import say

if TYPE_CHECKING:
    from jmls_mpc_ros.ros.launch.graph import Options
    from jmls_mpc_ros.scenario.scenario import Scenario

_Processes = dict[str, "subprocess.Popen[bytes]"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="hexacopter", help="a bundled name, or a path"
    )
    add_output_arguments(parser)
    parser.add_argument("--duration", metavar="S", help="simulated time")
    parser.add_argument("--seed", metavar="N", help="of the noise and the drawn switches")
    parser.add_argument(
        "--deadline", type=float, metavar="S", help="time allowed for a control step"
    )
    parser.add_argument("--namespace", default="", help="of every node and topic")


def run(arguments: argparse.Namespace) -> int:
    from jmls_mpc_ros.ros.launch.graph import Options
    from jmls_mpc_ros.ros.launch.processes import simulation_domain
    from jmls_mpc_ros.tools.recorded_run import read_run
    from jmls_mpc_ros.tools.report.run_report import verdict, write_results
    from jmls_mpc_ros.tools.results.folder import RECORDING, ResultsFolder, default_folder
    from jmls_mpc_ros.tools.results.ownership import BAG, REPORT
    from jmls_mpc_ros.tools.results.portable import input_files

    given = {"duration": arguments.duration, "seed": arguments.seed}
    overrides = arguments.set + [
        f"simulation.{key}={value}" for key, value in given.items() if value is not None
    ]
    folder = arguments.out or default_folder(
        os.path.basename(arguments.scenario).removesuffix(".yaml")
    )
    options = Options(
        arguments.scenario, overrides, arguments.namespace, arguments.deadline, folder
    )
    scenario = options.load()
    if find_spec("rclpy") is None:
        raise ImportError("No module named 'rclpy'", name="rclpy")
    results = ResultsFolder(folder, RECORDING, input_files(scenario), arguments.overwrite)
    with simulation_domain(options.namespace) as domain, results.writing() as target:
        if failure := _fly(replace(options, record=target), scenario, str(domain)):
            say(f"jmls-mpc: {failure}", file=sys.stderr)
        summary = write_results(target, scenario, read_run(target / BAG, scenario))
    say(*verdict(summary).splitlines(), f"Report: {folder / REPORT}")
    return 0 if summary["safe"] and summary["completed"] and not failure else EXIT_FAILED


def _fly(options: "Options", scenario: "Scenario", domain: str) -> str:
    """Run the nodes to the end, and say what went wrong if anything did."""
    from jmls_mpc_ros.ros.launch.graph import simulation_nodes
    from jmls_mpc_ros.ros.launch.processes import start_node, stop_nodes

    # From here a signal ends the flight, and the results are still written.
    interrupts: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: interrupts.append(received))
    nodes: _Processes = {}
    say(f"Starting the nodes for {scenario.name} on ROS domain {domain}", file=sys.stderr)
    try:
        for spec in simulation_nodes(options, scenario, supervised=True):
            nodes[spec.executable] = start_node(spec, options.namespace, {"ROS_DOMAIN_ID": domain})
        with progress(scenario.name, scenario.steps * scenario.dt) as show:
            failure = _follow(nodes, show, interrupts)
    finally:
        # The recorder goes last, so that it has all that the others sent.
        stop_nodes(*(node for name, node in nodes.items() if name != "recorder_node"))
        stop_nodes(*nodes.values())

    if nodes["recorder_node"].returncode > 0:
        raise JmlsError("the recorder has failed, as it says above, so this run has no results")
    return failure


def _follow(nodes: _Processes, show: Callable[[float], None], interrupts: list[int]) -> str:
    """Wait for the simulator to finish, and say what went wrong if anything did."""
    from jmls_mpc_ros.ros.launch.graph import FINISHED, PROGRESS

    simulator = nodes["simulator_node"]
    assert simulator.stdout is not None
    while True:
        if interrupts:
            return "interrupted"
        ended = {name: node.returncode for name, node in nodes.items() if node.poll() is not None}
        if select.select([simulator.stdout], [], [], 0.1)[0]:
            for line in os.read(simulator.stdout.fileno(), 4096).splitlines():
                word, _, rest = line.decode(errors="replace").partition(" ")
                if word == FINISHED:
                    return ""
                if word == PROGRESS:
                    show(float(rest))
        for name, status in ended.items():
            return f"{name} ended early, with status {status}"
