"""The jmls-mpc command."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from jmls_mpc_ros import __version__
from jmls_mpc_ros.errors import InputError, JmlsError
from jmls_mpc_ros.process import (
    EXIT_BAD_INPUT,
    EXIT_FAILED,
    missing_module_advice,
    use_one_blas_thread,
)
from jmls_mpc_ros.text import printable, say

# Each is a module here, with add_arguments(parser) and run(arguments) -> exit status.
# They import what they need inside `run`, so that one missing extra does not stop the others.
COMMANDS = ("sim", "check", "campaign", "bench", "replay")


def main(argv: Sequence[str] | None = None) -> int:
    use_one_blas_thread()
    arguments = _parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.lastResort = _WarningsToTerminal(logging.WARNING)
    try:
        return int(arguments.run(arguments))
    except ImportError as error:
        return _fail(missing_module_advice(error), EXIT_BAD_INPUT)
    except JmlsError as error:
        return _fail(str(error), EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", EXIT_FAILED)
    except OSError as error:
        try:
            sys.stdout.flush()
        except OSError:  # a closed pipe or a full disk, which Python would report again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED if isinstance(error, BrokenPipeError) else _fail(str(error), EXIT_FAILED)


class _WarningsToTerminal(logging.Handler):
    """Prints the package's warnings, with no control character from a file's name."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    """An argument parser whose errors are safe to print, whatever they quote."""

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))  # it quotes the arguments


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="jmls-mpc",
        description="Keep a vehicle inside a safe set when its dynamics change without warning.",
        epilog="Exit status: 0 done, 1 unsafe or failed, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"jmls_mpc_ros.cli.{name}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY.PATH=VALUE",
            help="change a key of the scenario; may be repeated",
        )
        command.set_defaults(run=module.run)
    return parser


def _fail(message: str, status: int) -> int:
    say(*f"jmls-mpc: {message}".splitlines(), file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
