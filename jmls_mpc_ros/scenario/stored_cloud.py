"""The map that a scenario names."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.geometry.cloud_file import read_cloud

_KEY = "obstacles.file"


def named_cloud(document: Any) -> str | None:
    section = document.get("obstacles")
    name = section.get("file") if isinstance(section, dict) else None
    return name if isinstance(name, str) and name else None


def located(name: str, source: str, overridden: bool) -> Path:
    """From the scenario's folder. An override is first looked for in the working one."""
    try:
        path = Path(name).expanduser()
        return (path if overridden and path.exists() else Path(source).parent / path).resolve()
    except (OSError, ValueError, RuntimeError) as error:
        raise ScenarioError(f"cannot be opened: {error}", _KEY) from None


def stored_cloud(path: Path) -> Array:
    """Read-only, as the scenarios of a campaign share it."""
    try:
        status = path.stat() if path.exists() else None
        points = _read(path, status and (status.st_mtime_ns, status.st_size))
    except (InputError, OSError) as error:
        raise ScenarioError(str(error), _KEY) from None
    if not len(points):
        raise ScenarioError(f"{path} has no points; give another, or remove the key", _KEY)
    return points


@lru_cache(maxsize=1)
def _read(path: Path, _version: object) -> Array:
    points = read_cloud(path)
    points.flags.writeable = False
    return points
