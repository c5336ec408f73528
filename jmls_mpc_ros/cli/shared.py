"""Arguments and output that several commands share."""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from jmls_mpc_ros.text import printable, say

if TYPE_CHECKING:
    from jmls_mpc_ros.scenario.scenario import Scenario


def positive_integer(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder in out/")
    parser.add_argument("--overwrite", action="store_true", help="replace the results in DIR")


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the amount done: a bar on a terminal, else a line per tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        # No refresh thread: it would run during a benchmark's timed steps.
        with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
            task = bar.add_task(escape(printable(description)), total=total)
            yield lambda done: bar.update(task, completed=done, refresh=True)
        return

    shown = 0

    def show(done: float) -> None:
        nonlocal shown
        if (tenths := int(10 * done / total)) > shown:
            shown = tenths
            say(f"{description}: {10 * tenths}%", file=sys.stderr)

    yield show


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, which reads well in a terminal and can be pasted into a page."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        say("| " + " | ".join(map(str.ljust, line, widths)) + " |")


def warn_of_a_slow_solver(scenario: "Scenario") -> None:
    from jmls_mpc_ros.core.solvers.choice import choose_solver

    solver = choose_solver(scenario.spec.controller.solver)
    if not solver.as_asked:
        say(f"jmls-mpc: the solver is {solver.text}", file=sys.stderr)
