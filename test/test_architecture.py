import ast
import subprocess
import sys
from pathlib import Path

import pytest

import jmls_mpc_ros as jm

PACKAGE = Path(jm.__file__).parent
# Each may import only from those before it.
LAYERS = [
    "errors",
    "arrays",
    "process",
    "core",
    "schema",
    "vehicles",
    "scenario",
    "onboard",
    "simulation",
    "tools",
    "ros",
    "cli",
]


def imports():
    """(layer, imported module) for every import in the package."""
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield layer, node.module


def test_only_the_ros_layer_imports_ros():
    roots = ((layer, module.split(".")[0]) for layer, module in imports())
    assert {
        layer
        for layer, root in roots
        if root in ("rclpy", "launch", "launch_ros") or root.endswith("_msgs")
    } == {"ros"}


def test_imports_point_up_the_layers():
    for layer, module in imports():
        if module.startswith("jmls_mpc_ros.") and layer != "__init__":
            assert LAYERS.index(module.split(".")[1]) <= LAYERS.index(layer), (layer, module)


@pytest.mark.parametrize("node", ["estimator_node", "controller_node", "simulator_node"])
def test_a_flight_node_loads_no_plotting_or_log_library(node):
    program = f"import sys, jmls_mpc_ros.ros.nodes.{node}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "rosbags", "pyulog", "mcap", "rich", "joblib"} & set(
        loaded.stdout.split()
    )


def test_the_public_names_are_all_there():
    released = {
        "Command",
        "Controller",
        "Estimate",
        "Estimator",
        "ScenarioError",
        "Status",
        "load_scenario",
    }
    assert {getattr(jm, name).__name__ for name in jm.__all__} == released


def test_the_version_is_the_same_everywhere():
    checkout = Path(__file__).parents[1]
    assert f"<version>{jm.__version__}</version>" in (checkout / "package.xml").read_text()
    assert f"version = {jm.__version__}\n" in (checkout / "setup.cfg").read_text()
