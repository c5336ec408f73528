"""The arguments of each launch file, as data that needs no launch to be read."""

from collections.abc import Mapping

from jmls_mpc_ros.onboard.px4.settings import PARAMETERS as PX4_PARAMETERS

Arguments = Mapping[str, tuple[str | None, str]]  # name: (default, description); None if required

_SCENARIO = "A bundled name, or a path"
_COMMON: Arguments = {
    "policy": ("", "adaptive, first_step, full_step or non_robust. Default: the scenario's"),
    "namespace": ("", "Of every node and topic"),
    "overrides": ("", "key.path=value changes to the scenario, separated by ';'"),
    "deadline": ("", "Time allowed for a control step, s. Default: half the period"),
    "record": ("false", "true, or a folder, to record a bag"),
    "params_file": ("", "A ROS parameter file for the nodes. It wins over these arguments"),
    "rviz": ("false", "Open RViz"),
}
_SIMULATION: Arguments = {
    **_COMMON,
    "duration": ("", "s. Default: the scenario's"),
    "seed": ("", "Default: the scenario's"),
    "lockstep": ("", "true to run on /clock, false for real time. Default: the scenario's"),
    "localhost_only": ("true", "Keep DDS on this computer"),
}
_PX4: Arguments = {
    **_COMMON,
    **PX4_PARAMETERS,
    "separate": ("false", "Run the estimator, the controller and the bridge as three processes"),
    "agent": ("", "Start the Micro XRCE-DDS Agent with these arguments, such as 'udp4 -p 8888'"),
}

# By the file's name. What flies a vehicle has no default scenario: another's would crash it.
LAUNCH_ARGUMENTS: Mapping[str, Arguments] = {
    "hexacopter_sim": {"scenario": ("hexacopter", _SCENARIO), **_SIMULATION},
    "spacecraft_sim": {"scenario": ("spacecraft", _SCENARIO), **_SIMULATION},
    "onboard": {"scenario": ("", _SCENARIO), **_COMMON, "use_sim_time": ("false", "Follow /clock")},
    "px4": {"scenario": (None, _SCENARIO), **_PX4},
    "px4_sitl": {
        "scenario": ("hexacopter_px4_sih", _SCENARIO),
        **_PX4,
        "safe_mode": ("land", PX4_PARAMETERS["safe_mode"][1]),
        "localhost_only": ("true", "Keep DDS on this computer. Without that, nothing is armed"),
    },
    "replay": {
        "bag": (None, "A bag folder, or a .mcap, .db3 or .ulg file"),
        "scenario": ("", f"{_SCENARIO}. Default: the bag's, or one fitted to the ULog"),
        **_COMMON,
        "namespace": ("", "Every node and topic is in NAMESPACE/replay"),
        "rate": ("1", "Log time per wall time, as far as the nodes keep up"),
        "loop": ("false", "Start again at the end"),
        "remap": ("", "NAME:=TOPIC pairs for the bag's topics, separated by ';'"),
        "localhost_only": ("true", "Keep DDS on this computer"),
    },
}


def defaults_of(launch_file: str) -> dict[str, str | None]:
    return {name: default for name, (default, _) in LAUNCH_ARGUMENTS[launch_file].items()}
