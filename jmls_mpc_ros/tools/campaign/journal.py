"""The finished trials of a campaign, kept on disk as they come, so that it can resume."""

import fcntl
import hashlib
import json
from pathlib import Path

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.reading import dump_yaml
from jmls_mpc_ros.tools.campaign.suite import Suite
from jmls_mpc_ros.tools.campaign.trial import Row
from jmls_mpc_ros.tools.results_folder import prepare_folder

JOURNAL_FORMAT = 1


class Journal:
    """trials.jsonl: a header that identifies the suite, then a line of JSON per trial."""

    def __init__(self, folder: Path, suite: Suite, overwrite: bool) -> None:
        self._path = path = folder / "trials.jsonl"
        identity = json.dumps([suite.document, suite.scenario.document], default=str)
        header = {"format": JOURNAL_FORMAT, "suite": hashlib.sha256(identity.encode()).hexdigest()}
        if overwrite or not path.exists():
            prepare_folder(folder, overwrite)
        self._file = path.open("a+b")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another campaign is writing to {folder}") from None

        lines = self._whole_lines()
        if lines and lines[0] != header:
            self.close()
            raise InputError(
                f"{folder} holds the results of another suite or other settings; "
                "choose another folder, or pass --overwrite"
            )
        self.rows: dict[int, Row] = {row["trial"]: row for row in lines[1:]}
        if not lines:
            self._append(header)
            # The pair runs the campaign again, wherever the folder is moved.
            copy = {**suite.document, "scenario": "scenario.yaml", "set": {}}
            (folder / "suite.yaml").write_text(dump_yaml(copy), encoding="utf-8")
            (folder / "scenario.yaml").write_text(suite.scenario.to_yaml(), encoding="utf-8")

    def add(self, row: Row) -> None:
        self._append(row)
        self.rows[row["trial"]] = row

    def close(self) -> None:
        self._file.close()

    def _append(self, line: Row) -> None:
        self._file.write(json.dumps(line).encode() + b"\n")
        self._file.flush()

    def _whole_lines(self) -> list[Row]:
        """A last line that a crash cut short is dropped, and its trial runs again."""
        self._file.seek(0)
        whole = self._file.read().rpartition(b"\n")[0]
        try:
            lines = [json.loads(line) for line in whole.splitlines()]
        except ValueError as error:
            raise InputError(
                f"{self._path} is damaged ({error}); mend it, or pass --overwrite"
            ) from error
        self._file.truncate(len(whole) + bool(whole))
        return lines
