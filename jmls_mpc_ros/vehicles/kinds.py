"""Finding the vehicles: each folder here is one."""

import pkgutil
from functools import cache
from importlib import import_module

from jmls_mpc_ros import vehicles
from jmls_mpc_ros.vehicles.vehicle import Kind


@cache
def kinds() -> dict[str, Kind]:
    """By `model.type`."""
    folders = sorted(
        module.name for module in pkgutil.iter_modules(vehicles.__path__) if module.ispkg
    )
    found: list[Kind] = [import_module(f"{vehicles.__name__}.{name}").KIND for name in folders]
    return {kind.name: kind for kind in found}
