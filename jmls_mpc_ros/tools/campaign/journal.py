"""The finished trials of a campaign, kept on disk as they come, so that it can resume."""

import json
import os
from contextlib import suppress
from pathlib import Path

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.campaign.trial import Row
from jmls_mpc_ros.tools.results.ownership import JOURNAL
from jmls_mpc_ros.tools.results.writing import WriteError


class Journal:
    """trials.jsonl: a header that identifies the suite, then a line of JSON per trial.

    A last line that a crash cut short is dropped, and its trial runs again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._path = path = folder / JOURNAL
        whole = path.read_bytes().rpartition(b"\n")[0]
        self._size = len(whole) + 1  # bytes
        try:
            rows = map(json.loads, whole.splitlines()[1:])
            self.rows: dict[int, Row] = {row["trial"]: row for row in rows}
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(
                f"{path} is damaged ({error}); mend it, or pass --overwrite"
            ) from error

    def add(self, row: Row) -> None:
        """If the disk refuses, the journal still ends with a whole line."""
        line = json.dumps(row).encode() + b"\n"
        try:
            with self._path.open("ab") as file:
                file.truncate(self._size)
                file.write(line)
        except OSError as error:
            with suppress(OSError):
                os.truncate(self._path, self._size)
            raise WriteError(self._path, error) from error
        self._size += len(line)
        self.rows[row["trial"]] = row
