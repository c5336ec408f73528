"""The map that a scenario names."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.geometry.cloud_file import read_cloud
from jmls_mpc_ros.geometry.spacing import check_gaps, extent_text, median_spacing
from jmls_mpc_ros.schema.navigation import ObstaclesSection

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


def stored_cloud(section: ObstaclesSection, radius: float) -> Array | None:
    """The map for a vehicle of that radius. Read-only, as the scenarios of a campaign share it."""
    if section.file is None:
        return None
    path = Path(section.file)
    try:
        status = path.stat() if path.exists() else None
        version = status and (status.st_mtime_ns, status.st_size)
        points = _read(path, version, not section.isolated_points)
    except (InputError, OSError) as error:
        raise ScenarioError(str(error), _KEY) from None
    if not len(points):
        raise ScenarioError(f"{path} has no points; give another, or remove the key", _KEY)
    if not section.isolated_points:
        try:
            check_gaps(points, section.narrowest_gap(radius))
        except InputError as error:
            found = f"has {extent_text(points)}, and a spacing of {median_spacing(points):,.2f} m"
            raise ScenarioError(f"{path} {found}: {error}", _KEY) from None
    return points


@lru_cache(maxsize=1)
def _read(path: Path, _version: object, with_faces: bool) -> Array:
    points = read_cloud(path, with_faces)
    points.flags.writeable = False
    return points
