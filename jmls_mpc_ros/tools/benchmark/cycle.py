"""The hexacopter's whole cycle, estimator and controller, on each path that is installed."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.tools.benchmark.cases import record_flight

Environment = Mapping[str, str]
_TURNS = 7  # flights on each path, in turn, so that a slow spell of the machine meets them all
_NO_C = {"JMLS_MPC_NATIVE": "off"}  # flown once, as that takes longer than all the others together


def installed_paths() -> dict[str, Environment]:
    """By name, the environment that selects it. The one in use comes first."""
    paths: dict[str, Environment] = {}
    if compiled.CORE is not None:
        paths[f"native ({compiled.VARIANT})"] = {}
        paths.setdefault("native (portable C)", {"JMLS_MPC_NATIVE": "portable"})
    return {**paths, "no C": _NO_C}


def time_cycles(paths: Mapping[str, Environment], overrides: Mapping[str, Any]) -> dict[str, Array]:
    """Seconds, a row per cycle: the estimator's, then the controller's. The paths take turns."""
    flight = record_flight(overrides)
    job = {
        "scenario": "hexacopter",
        "overrides": dict(overrides),
        "measurements": flight.measurements.tolist(),
        "inputs": flight.inputs.tolist(),
    }

    def turn(environment: Environment) -> Any:
        command = [sys.executable, str(Path(__file__).with_name("cycle_timer.py"))]
        given = json.dumps(job).encode()
        return json.loads(
            subprocess.check_output(command, input=given, env={**os.environ, **environment})
        )

    results: dict[str, list[Any]] = {name: [] for name in paths}
    for _ in range(_TURNS):
        for name, environment in paths.items():
            if environment != _NO_C or not results[name]:
                results[name].append(turn(environment))
    return {name: np.vstack(turns) for name, turns in results.items()}
