"""The rules of docs/architecture.md."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.kinds import kinds

PACKAGE, TESTS = Path(jm.__file__).parent, Path(__file__).parent
# Each may import only from those before it.
LAYERS = [
    *(
        "text",
        "errors",
        "arrays",
        "process",
        "worker",
        "core",
        "geometry",
        "schema",
        "vehicles",
        "scenario",
    ),
    *("onboard", "simulation", "tools", "ros", "cli"),
]
VEHICLES = {path.parent.name for path in PACKAGE.glob("vehicles/*/__init__.py")}
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def imports():
    """(file, dotted name) for everything imported in the package."""
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def layer_of(path):
    return path.parts[0].removesuffix(".py")


def in_a_vehicles_folder(parts):
    return len(parts) > 1 and parts[0] == "vehicles" and parts[1] in VEHICLES


def test_only_the_ros_layer_imports_ros():
    roots = ((layer_of(path), name.split(".")[0]) for path, name in imports())
    assert {
        layer
        for layer, root in roots
        if root in ("rclpy", "launch", "launch_ros") or root.endswith("_msgs")
    } == {"ros"}


def test_imports_point_up_the_layers():
    for path, name in imports():
        package, target, *_ = [*name.split("."), ""]
        if (
            package == "jmls_mpc_ros"
            and layer_of(path) != "__init__"
            and target not in ("", "__version__")
        ):
            assert LAYERS.index(target) <= LAYERS.index(layer_of(path)), (path, name)


def test_a_vehicle_is_imported_by_vehicles_alone():
    assert len(VEHICLES) == len(kinds())
    for path, name in imports():
        if name.startswith("jmls_mpc_ros.") and in_a_vehicles_folder(name.split(".")[1:]):
            assert in_a_vehicles_folder(path.parts), (path, name)


def test_nothing_outside_a_vehicles_folder_asks_which_kind_it_has():
    """With no class to import, what is left is to compare a name or to look for an attribute."""
    for path, tree in TREES.items():
        for node in () if in_a_vehicles_folder(path.parts) else ast.walk(tree):
            if isinstance(node, ast.Compare | ast.MatchValue):
                assert not any(repr(name) in ast.unparse(node) for name in kinds()), path
            if isinstance(node, ast.Attribute):
                assert ast.unparse(node).split(".")[-2:] not in (
                    ["vehicle", "airframe"],
                    ["model", "linear"],
                ), path
            if isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "hasattr",
                "getattr",
                "type",
            ):
                assert "vehicle" not in ast.unparse(node), path


def test_the_multirotors_model_stands_alone_and_nothing_that_flies_uses_its_simulator():
    uses = {
        (path.parts[2], name.split(".")[3])
        for path, name in imports()
        if path.parts[:2] == ("vehicles", "multirotor") and ".vehicles.multirotor." in name
    }
    flying = {"model", "estimation", "control", "failsafe", "navigation"}
    assert {user for user, _ in uses if not user.endswith(".py")} == {*flying, "simulator"}
    assert {used for user, used in uses if user == "model"} <= {"model", "schema"}
    assert not {user for user, used in uses if used == "simulator"} & flying


def test_each_class_opens_with_its_job():
    classes = ((path, node) for path, tree in TREES.items() for node in ast.walk(tree))
    assert not [
        f"{path}: {node.name}"
        for path, node in classes
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]


def is_number(node):
    """A literal, or arithmetic or a tuple with one in it."""
    match node:
        case ast.Constant(value=value):
            return type(value) in (int, float)
        case ast.UnaryOp(operand=operand):
            return is_number(operand)
        case ast.BinOp(left=left, right=right):
            sequences = any(isinstance(side, ast.List | ast.Tuple) for side in (left, right))
            return not sequences and (is_number(left) or is_number(right))
        case ast.Tuple(elts=parts) | ast.Call(ast.Attribute(value=ast.Name(id="math")), parts):
            return any(map(is_number, parts))
    return False


def test_each_threshold_has_its_own_line_and_a_comment():
    faults = []
    for path, tree in TREES.items():
        lines = (PACKAGE / path).read_text().splitlines()
        tables = [node for node in tree.body if getattr(node, "name", "").endswith("Parameters")]
        for node in (node for holder in (tree, *tables) for node in holder.body):
            if isinstance(node, ast.Assign | ast.AnnAssign) and is_number(node.value):
                is_shared = isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple)
                beside = "  # " in "".join(lines[node.lineno - 1 : node.end_lineno])
                if is_shared or not (beside or lines[node.lineno - 2].strip().startswith("#")):
                    faults.append(f"{path}:{node.lineno}")
    assert not faults


def test_the_core_names_no_vehicle():
    for path in (PACKAGE / "core").rglob("*"):
        if path.suffix in (".py", ".c", ".h"):
            text = path.read_text().lower()
            assert not [word for word in ("rotor", "copter", "spacecraft") if word in text], path


@pytest.mark.parametrize(
    "node", ["nodes.estimator_node", "nodes.controller_node", "px4.flight_node"]
)
def test_a_flight_node_loads_nothing_from_the_ground(node):
    if node.startswith("px4"):
        pytest.importorskip("px4_msgs")
    program = f"import sys, jmls_mpc_ros.ros.{node}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert not set(loaded.stdout.split()) & {
        *("jmls_mpc_ros.tools", "jmls_mpc_ros.simulation", "jmls_mpc_ros.cli"),
        *("matplotlib", "rosbags", "pyulog", "mcap", "rich", "joblib"),
    }


def test_only_the_nodes_that_record_and_replay_import_tools():
    users = {
        path.name
        for path, name in imports()
        if name.startswith("jmls_mpc_ros.tools")
        and path.parts[:2] in (("ros", "nodes"), ("ros", "px4"))
    }
    assert users == {"recorder_node.py", "player_node.py"}


def test_the_tests_mirror_the_folders():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.rglob("test_*.py")}
    assert {folder for folder in folders if not (PACKAGE / folder).is_dir()} == {
        Path("compatibility"),
        Path("scripts"),
    }


def test_the_public_names_are_all_there():
    released = {
        "Command",
        "Controller",
        "Estimate",
        "Estimator",
        "Scenario",
        "ScenarioError",
        "Status",
        "load_scenario",
        "simulate",
    }
    assert {getattr(jm, name).__name__ for name in jm.__all__} == released


def test_the_version_is_the_same_everywhere():
    checkout = Path(__file__).parents[1]
    assert f"<version>{jm.__version__}</version>" in (checkout / "package.xml").read_text()
    assert f"version = {jm.__version__}\n" in (checkout / "setup.cfg").read_text()
