"""The launch files of release 0.1.0 keep their arguments and defaults."""

import ast
import re
import subprocess
from functools import cache
from pathlib import Path

import pytest

from support.ros import require_launch

pytestmark = pytest.mark.nodes
CHECKOUT = Path(__file__).parents[2]
COMMON = {
    **dict.fromkeys(["policy", "namespace", "overrides", "deadline"], ""),
    **dict.fromkeys(["record", "rviz"], "false"),
}
SIMULATION = {**COMMON, "duration": "", "seed": "", "lockstep": "", "localhost_only": "true"}
PX4 = {**COMMON, "px4_namespace": "", "system_id": "1", "topic_suffixes": "", "origin": "0,0,0"}
# None: the argument is required.
ARGUMENTS = {
    "hexacopter_sim": {**SIMULATION, "scenario": "hexacopter"},
    "spacecraft_sim": {**SIMULATION, "scenario": "spacecraft"},
    "onboard": {**COMMON, "scenario": "", "use_sim_time": "false"},
    "px4": {**PX4, "scenario": None, "safe_mode": "hold"},
    "px4_sitl": {
        **PX4,
        "scenario": "hexacopter_px4_sih",
        "safe_mode": "land",
        "localhost_only": "true",
    },
    "replay": {
        **COMMON,
        "bag": None,
        "scenario": "",
        "rate": "1",
        "loop": "false",
        "remap": "",
        "localhost_only": "true",
    },
}


@cache
def top_level(path):
    """Each name that a file defines, as its statement, or imports, as (file, name)."""
    names = {}
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names.update({ast.unparse(target): node for target in targets})
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("jmls_mpc_ros"):
            module = CHECKOUT.joinpath(*node.module.split("."))
            file = module / "__init__.py" if module.is_dir() else module.with_suffix(".py")
            for alias in node.names:
                assert alias.name in file.read_text() or any(module.glob(f"{alias.name}*")), (
                    f"{path.name} imports {alias.name}, which is not in {node.module}"
                )
                names[alias.asname or alias.name] = (file, alias.name)
    return names


def reachable(path, name, seen):
    """The syntax of a definition, then that of all that it names, wherever that lives."""
    found = top_level(path).get(name)
    if found is None or (path, name) in seen:
        return
    seen.add((path, name))
    if isinstance(found, tuple):
        yield from reachable(*found, seen)
        return
    nodes = list(ast.walk(found))
    yield from nodes
    for node in nodes:
        if isinstance(node, ast.Name):
            yield from reachable(path, node.id, seen)


def written_arguments(path):
    """Defaults from `{"name": (default, description)}` and `DeclareLaunchArgument("name")`.

    The first that is found counts. The default scenario is the first constant that is passed
    to a function with the parameter `default_scenario`.
    """
    nodes = list(reachable(path, "generate_launch_description", set()))
    take_scenario = {
        node.name
        for node in nodes
        if isinstance(node, ast.FunctionDef)
        and [each.arg for each in node.args.args[:1]] == ["default_scenario"]
    }
    pairs = []
    for node in nodes:
        if isinstance(node, ast.Dict):
            rows = zip(node.keys, node.values, strict=True)
            pairs += [(key, row.elts[0]) for key, row in rows if getattr(row, "elts", None)]
        elif isinstance(node, ast.Call) and node.args:
            called = ast.unparse(node.func)
            if called in take_scenario:
                pairs.append((ast.Constant("scenario"), node.args[0]))
            elif called == "DeclareLaunchArgument":
                given = {keyword.arg: keyword.value for keyword in node.keywords}
                pairs.append((node.args[0], given.get("default_value", ast.Constant(None))))
    return {
        name.value: default.value
        for name, default in reversed(pairs)
        if isinstance(name, ast.Constant) and isinstance(default, ast.Constant)
    }


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_source_has_the_arguments(name):
    """Runs without launch. It shows what is written, and the next test what is declared."""
    written = written_arguments(CHECKOUT / "launch" / f"{name}.launch.py")
    assert {key: written.get(key, "missing") for key in ARGUMENTS[name]} == ARGUMENTS[name]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_ros2_launch_shows_the_arguments(name):
    require_launch()
    command = ["ros2", "launch", "jmls_mpc_ros", f"{name}.launch.py", "--show-args"]
    text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    _, *parts = re.split(r"^\s+'(\w+)':$", text, flags=re.MULTILINE)
    shown = {}
    for key, block in zip(parts[::2], parts[1::2], strict=True):
        default = re.search(r"\(default: '(.*)'\)", block)
        shown[key] = default[1] if default else None
    assert {key: shown.get(key, "missing") for key in ARGUMENTS[name]} == ARGUMENTS[name]
