"""A node whose parameters are read once, at start-up, and checked."""

import difflib
import math
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch.parameter_file import keys_in
from jmls_mpc_ros.text import unpacked


class ParameterNode(Node):  # type: ignore[misc]
    """Declares each parameter as it is read, and refuses a bad value by name."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._declared: list[str] = []
        self.uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        self._refuse_executables_key(f"{name}_node")
        self.add_on_set_parameters_callback(_keep_the_clock)

    def text(self, name: str, default: str, description: str) -> str:
        return unpacked(str(self._parameter(name, default, description)))

    def flag(self, name: str, default: bool, description: str) -> bool:
        value = self._parameter(name, default, description)
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"the parameter {name} is '{value}'; give true or false")
        return str(value).lower() == "true"

    def number(self, name: str, default: float, description: str) -> float:
        """A number above zero. An integer will do."""
        value = self._parameter(name, default, description)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not number > 0:
            raise InputError(f"the parameter {name} is '{value}'; give a number above 0")
        return number

    def whole_number(self, name: str, default: int, description: str, most: int) -> int:
        text = str(self._parameter(name, default, description)).removesuffix(".0")
        if not (text.isdecimal() and int(text) <= most):
            raise InputError(f"the parameter {name} is '{text}'; give a whole number up to {most}")
        return int(text)

    def refuse_misspelt_parameters(self) -> None:
        """ROS ignores a parameter that is not declared. One that is like none is another node's."""
        for name in self._parameter_overrides:
            close = difflib.get_close_matches(name, self._declared, n=1, cutoff=0.8)
            if close and not self.has_parameter(name):
                raise InputError(f"there is no parameter {name}; did you mean {close[0]}?")

    def _refuse_executables_key(self, executable: str) -> None:
        """ROS would ignore that part of a file. The launch files translate such a key."""
        files = [file for option, file in pairwise(sys.argv) if option == "--params-file"]
        for file in files if executable != self.get_name() else []:
            if any(key.rpartition("/")[2] == executable for key in keys_in(Path(file))):
                raise InputError(f"{file} has the key {executable}; write {self.get_name()}")

    def _parameter(self, name: str, default: object, description: str) -> Any:
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=True
        )
        self._declared.append(name)
        return self.declare_parameter(name, default, descriptor).value


def _keep_the_clock(parameters: list[Any]) -> SetParametersResult:
    """On another clock, every message would be stale at once."""
    if any(parameter.name == "use_sim_time" for parameter in parameters):
        return SetParametersResult(successful=False, reason="use_sim_time is read at start-up")
    return SetParametersResult(successful=True)
