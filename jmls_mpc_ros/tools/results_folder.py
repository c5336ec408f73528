"""The folder that a command writes its results to."""

import json
import shutil
import time
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import InputError

# All that any command writes. Nothing else in a folder is ever removed.
RESULT_NAMES = (
    "bag",
    "summary.json",
    "report.html",
    "scenario.yaml",
    "suite.yaml",
    "trials.csv",
    "trials.jsonl",
)


def default_folder(name: str) -> Path:
    return Path("out") / f"{name}_{time.strftime('%Y%m%d_%H%M%S')}"


def prepare_folder(folder: Path, overwrite: bool = False) -> Path:
    """Make the folder. One that holds results is refused, unless those are to be replaced."""
    try:
        found = [folder / name for name in RESULT_NAMES if (folder / name).exists()]
        if found and not overwrite:
            names = ", ".join(path.name for path in found)
            raise InputError(
                f"{folder} already holds results ({names}); "
                "choose another folder, or give jmls-mpc --overwrite"
            )
        for path in found:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be used for results: {error.strerror}") from error
    return folder


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
