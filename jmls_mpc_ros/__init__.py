"""Keep a vehicle inside a safe set when its dynamics change without warning.

The names in `__all__` are the public interface. Submodules are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jmls_mpc_ros.core.command import Command, Status
    from jmls_mpc_ros.core.tracker import Estimate
    from jmls_mpc_ros.errors import ScenarioError
    from jmls_mpc_ros.onboard.controller import Controller
    from jmls_mpc_ros.onboard.estimator import Estimator
    from jmls_mpc_ros.scenario.scenario import Scenario, load_scenario
    from jmls_mpc_ros.simulation.simulated import simulate

__version__ = "0.1.0"
__all__ = [
    "Command",
    "Controller",
    "Estimate",
    "Estimator",
    "Scenario",
    "ScenarioError",
    "Status",
    "load_scenario",
    "simulate",
]

_HOMES = {
    "Command": "core.command",
    "Controller": "onboard.controller",
    "Estimate": "core.tracker",
    "Estimator": "onboard.estimator",
    "Scenario": "scenario.scenario",
    "ScenarioError": "errors",
    "Status": "core.command",
    "load_scenario": "scenario.scenario",
    "simulate": "simulation.simulated",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the executables can limit BLAS threads before numpy starts.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
