"""The launch files of release 0.1.0 keep their arguments and defaults."""

import re
import subprocess
from pathlib import Path

import pytest

from jmls_mpc_ros.ros.launch.arguments import defaults_of
from support.ros import require_launch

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


@pytest.mark.parametrize("name", ARGUMENTS)
def test_each_file_is_there_and_has_its_arguments(name):
    assert (CHECKOUT / "launch" / f"{name}.launch.py").is_file()
    assert ARGUMENTS[name].items() <= defaults_of(name).items()


@pytest.mark.nodes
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
