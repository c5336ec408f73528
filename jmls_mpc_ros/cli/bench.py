"""Time the controller beside the plain method, on the same recorded states and one thread."""

import argparse
import platform
from importlib.metadata import version
from pathlib import Path

from jmls_mpc_ros.cli.shared import positive_integer, print_table, progress

_PARTS = ("speed", "growth", "deadline", "memory")
_CASES = ("mineshaft", "changing_belief", "seven_modes", "rendezvous")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--part", action="append", choices=_PARTS, help="default: speed and growth")
    parser.add_argument("--case", action="append", choices=_CASES, help="default: all")
    parser.add_argument(
        "--runs", type=positive_integer, default=12, metavar="N", help="trials a case"
    )
    parser.add_argument(
        "--peer-runs", type=positive_integer, default=1, metavar="N", help="of those, for the peers"
    )
    parser.add_argument(
        "--seed", type=positive_integer, default=1, metavar="N", help="picks the trials"
    )


def run(arguments: argparse.Namespace) -> int:
    from jmls_mpc_ros.scenario.overrides import parse_overrides
    from jmls_mpc_ros.tools.benchmark import tables
    from jmls_mpc_ros.tools.benchmark.timing import PEERS, installed_peers

    overrides = parse_overrides(arguments.set)
    settings = tables.Settings(
        arguments.case or _CASES, arguments.runs, arguments.peer_runs, arguments.seed, overrides
    )
    peers = installed_peers()
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "daqp", "clarabel", *peers)
    )
    print(
        f"{_processor()}, one thread; Python {platform.python_version()}, {libraries}", flush=True
    )
    if missing := [peer for peer in PEERS if peer not in peers]:
        print(
            f'Not installed, so not timed: {", ".join(missing)}. pip install ".[bench]" adds them.'
        )
    for name in arguments.part or _PARTS[:2]:
        part = getattr(tables, name)
        rows = []
        with progress(name, tables.row_count(name, settings) + 1) as show:
            for row in part(settings):
                rows.append(row)
                show(len(rows))
        print(f"\n{part.__doc__}\n")
        print_table(rows[0], rows[1:])
    return 0


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())
