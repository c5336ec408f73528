"""Errors that name a cause the user can act on."""

from jmls_mpc_ros.text import printable


class JmlsError(Exception):
    """Root of this package's errors. The command line prints these with no traceback.

    Each argument is a line of the message: the cause, and then any details. The message is safe
    to print, whatever names it quotes.
    """

    def __str__(self) -> str:
        return "\n".join(printable(str(line)) for line in self.args)


class InputError(JmlsError, ValueError):
    """An argument, message or log that cannot be used."""


class ScenarioError(InputError):
    """A scenario or suite file that cannot be used: which file, which key, and the remedy."""

    def __init__(self, problem: str, key: str = "", file: str = "") -> None:
        super().__init__(problem, key, file)
        self.problem = problem
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return printable(": ".join(part for part in (self.file, self.key, self.problem) if part))

    def in_file(self, file: str) -> "ScenarioError":
        """The same error, attributed to `file` unless it names one already."""
        return ScenarioError(self.problem, self.key, self.file or file)
