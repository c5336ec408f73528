"""Telling the results that this package wrote from a user's files of the same names.

A name proves nothing, so each file is known by what it holds. In doubt, it is the user's.
"""

import json
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.reading import dump_yaml, parse_yaml
from jmls_mpc_ros.tools.results.writing import digest

BAG, SUMMARY, REPORT = "bag", "summary.json", "report.html"
JOURNAL, TABLE = "trials.jsonl", "trials.csv"
SCENARIO, SUITE = "scenario.yaml", "suite.yaml"

_SUMMARY_KEYS = {"format", "scenario", "detections", "status_counts", "steps"}
_REPORT_START = re.compile(
    rb'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
    rb'content="width=device-width"><title>(Simulation of|Replay of|Campaign) '
)
_HEAD = 1 << 16  # bytes; more than a journal's header, and than the start of any other file


def own_results(folder: Path) -> list[Path]:
    """The files in `folder` that we wrote, and `bag` if we wrote all that is in it.

    A summary or a journal comes after the files that it vouches for, which is the order in which
    to delete them.
    """
    header, summary = journal_header(folder / JOURNAL), _summary(folder / SUMMARY)
    verdicts = dict.fromkeys(_copies(folder, header, summary), True)
    verdicts[BAG] = _is_our_bag(folder / BAG)
    verdicts[REPORT] = _starts(folder / REPORT, _REPORT_START.match)
    verdicts[TABLE] = bool(header) and _starts(
        folder / TABLE, lambda head: head.startswith(b"trial,policy,case,")
    )
    verdicts[SUMMARY] = _starts(folder / SUMMARY, lambda _: summary)
    verdicts[JOURNAL] = _starts(folder / JOURNAL, lambda _: header)
    return [folder / name for name, ours in verdicts.items() if ours]


def unproven(folder: Path, ours: Collection[Path]) -> list[Path]:
    """Those of `ours` that are inputs to edit, and have no digest to show that nobody has."""
    digests = (journal_header(folder / JOURNAL) or _summary(folder / SUMMARY)).get("files")
    if isinstance(digests, dict):
        return []
    return [path for path in ours if path.name in (SCENARIO, SUITE)]


def journal_header(path: Path) -> dict[str, Any]:
    """The first line of a campaign's journal, or nothing if this is no such file."""
    header = _mapping(path, lambda: json.loads(_head(path).partition(b"\n")[0]))
    is_ours = "format" in header and re.fullmatch("[0-9a-f]{64}", str(header.get("suite")))
    return header if is_ours else {}


def is_plain_file(path: Path) -> bool:
    """We never write a symbolic link."""
    return path.is_file() and not path.is_symlink()


def _summary(path: Path) -> dict[str, Any]:
    summary = _mapping(path, lambda: json.loads(path.read_bytes()))
    return summary if summary.keys() >= _SUMMARY_KEYS else {}


def _copies(folder: Path, header: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    """The scenario, suite and maps that were written with the results, and not edited since."""
    digests = (header or summary).get("files")
    if isinstance(digests, dict):
        listed = (path for path in folder.iterdir() if path.name in digests and is_plain_file(path))
        return [path.name for path in listed if digest(path) == digests[path.name]]

    # Results that list no digests had these files beside them, in the layout of `dump_yaml`.
    scenario, suite = _dumped(folder / SCENARIO), _dumped(folder / SUITE)
    if header:
        is_pair = scenario and suite.get("scenario") == SCENARIO
        found = [SCENARIO, SUITE] if is_pair else []
    else:
        is_trial = "policy" in summary and not (folder / BAG).exists()
        policy = (scenario.get("controller") or {}).get("policy")
        is_written = summary.get("fit") or (is_trial and policy == summary["policy"])
        found = [SCENARIO] if scenario and is_written else []
    results = folder / (JOURNAL if header else SUMMARY)
    return [name for name in found if not is_edited_after(folder / name, results)]


def is_edited_after(path: Path, results: Path) -> bool:
    """By the times of the files, for results that list no digests. A copy can hide an edit."""
    slack = 2.0  # s; FAT's resolution, and more than it takes to copy a scenario with its results
    return path.stat().st_mtime > results.stat().st_mtime + slack


def _dumped(path: Path) -> dict[str, Any]:
    """The document in a YAML file, if that is exactly as we would write it, below any comments."""

    def read() -> Any:
        text = re.sub(r"\A# From the PX4 log.*\n(#.*\n)*", "", path.read_text(encoding="utf-8"))
        document = parse_yaml(text)
        return document if dump_yaml(document) == text else None

    return _mapping(path, read)


def _is_our_bag(path: Path) -> bool:
    if path.is_symlink() or not path.is_dir():
        return False
    from jmls_mpc_ros.tools.recording import recorded_files  # it needs the `tools` extra

    ours = recorded_files(path)
    return bool(ours) and all(file in ours and is_plain_file(file) for file in path.iterdir())


def _starts(path: Path, is_ours: Callable[[bytes], object]) -> bool:
    """An empty file counts as ours, as a full disk or a power cut leaves those."""
    return is_plain_file(path) and (not (head := _head(path)) or bool(is_ours(head)))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD)


def _mapping(path: Path, read: Callable[[], Any]) -> dict[str, Any]:
    try:
        value = read() if is_plain_file(path) else None
    except (ValueError, InputError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
