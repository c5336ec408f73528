"""Time the controller beside the plain method, on the same recorded states and one thread."""

import argparse
import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from jmls_mpc_ros.cli.shared import positive_integer, print_table, progress
from jmls_mpc_ros.text import say

_PARTS = ("speed", "cycle", "growth", "obstacles", "guarantee", "deadline", "memory")
_CASES = (
    "mineshaft",
    "changing_belief",
    "seven_modes",
    "rendezvous",
    "hexacopter",
    "twenty_modes",
    "long_horizon",
)
_LIBRARIES = ("numpy", "clarabel", "daqp", "osqp", "piqp", "comma-deps-acados")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--part", action="append", choices=_PARTS, help="default: the first five")
    parser.add_argument("--case", action="append", choices=_CASES, help="default: all")
    parser.add_argument(
        "--runs", type=positive_integer, default=12, metavar="N", help="trials a case"
    )
    parser.add_argument(
        "--peer-runs",
        type=positive_integer,
        default=1,
        metavar="N",
        help="of those, for the peers' whole search",
    )
    parser.add_argument(
        "--seed", type=positive_integer, default=1, metavar="N", help="picks the trials"
    )


def run(arguments: argparse.Namespace) -> int:
    from jmls_mpc_ros.core.imm import describe_filter
    from jmls_mpc_ros.core.solvers.choice import choose_solver
    from jmls_mpc_ros.scenario.overrides import parse_overrides
    from jmls_mpc_ros.scenario.scenario import load_scenario
    from jmls_mpc_ros.tools.benchmark import tables
    from jmls_mpc_ros.tools.benchmark.timing import ONE_QP_PEERS, SEARCH_PEERS, is_installed
    from jmls_mpc_ros.tools.quiet import quietly

    overrides = parse_overrides(arguments.set)
    settings = tables.Settings(
        arguments.case or _CASES, arguments.runs, arguments.peer_runs, arguments.seed, overrides
    )
    libraries = ", ".join(filter(None, map(_with_version, _LIBRARIES)))
    say(f"{_processor()}, one thread; Python {platform.python_version()}, {libraries}")
    wanted = str(overrides.get("controller.solver", "native"))
    solver = load_scenario("cart", {"controller.solver": wanted}).spec.controller.solver
    say(f"product: the solver is {choose_solver(solver).text}")
    say(f"product: the filter is {describe_filter()}")
    if missing := [peer for peer in (*ONE_QP_PEERS, *SEARCH_PEERS) if not is_installed(peer)]:
        say(f'Not installed, so not timed: {"; ".join(missing)}. pip install ".[bench]" adds them.')
    for name in arguments.part or _PARTS[:5]:
        part = getattr(tables, name)
        rows = []
        # Otherwise every controller would repeat what was just said of the solver.
        with quietly(), progress(name, tables.row_count(name, settings) + 1) as show:
            for row in part(settings):
                rows.append(row)
                show(len(rows))
        say("", *part.__doc__.splitlines(), "")
        print_table(rows[0], rows[1:])
    return 0


def _with_version(library: str) -> str:
    try:
        return f"{library} {version(library)}"
    except PackageNotFoundError:
        return ""


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())
