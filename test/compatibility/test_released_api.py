"""The Python API, commands and packaging of release 0.1.0. Add to them freely; remove nothing."""

import configparser
import dataclasses
import inspect
import re
import time
from importlib.metadata import distribution
from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from support.cli import jmls_mpc

CHECKOUT = Path(__file__).parents[2]
REQUIRED = inspect.Parameter.empty
NAMES = "Command Controller Estimate Estimator ScenarioError Status load_scenario"
POSITIONAL = {
    "load_scenario": {"name": REQUIRED, "overrides": None},
    "Estimator": {"scenario": REQUIRED},
    "Estimator.update": {"measurement": REQUIRED, "last_input": None, "dt": None},
    "Controller": {"scenario": REQUIRED},
    "Controller.step": {
        "state": REQUIRED,
        "belief": REQUIRED,
        "reference": None,
        "time_budget": None,
        "covariance": None,
    },
}
FIELDS = {
    "Command": ["input", "consensus_horizon", "status", "detail"],
    "Estimate": ["state", "belief", "covariance"],
}
# A flag that takes a value ends in "=".
FLAGS = {
    "sim": "--set= --out= --overwrite --duration= --seed= --deadline= --namespace=",
    "check": "--set=",
    "campaign": "--set= --out= --overwrite --workers= --scheduler= --trial=",
    "bench": "--set= --part= --case= --runs= --peer-runs= --seed=",
    "replay": "--set= --out= --overwrite --scenario= --remap=",
}
CHOICES = {
    "--part": {"speed", "growth", "deadline", "memory"},
    "--case": {"mineshaft", "changing_belief", "seven_modes", "rendezvous"},
}
NODES = "controller display estimator player px4_bridge px4_sitl recorder simulator"


def test_the_names_are_exported():
    assert set(NAMES.split()) <= set(jm.__all__)
    assert all(callable(getattr(jm, name)) for name in NAMES.split())


@pytest.mark.parametrize("name", POSITIONAL)
def test_arguments_keep_their_names_order_and_defaults(name):
    owner, _, method = name.partition(".")
    function = getattr(jm, owner)
    if method:
        function = getattr(function(jm.load_scenario("cart")), method)
    signature, released = inspect.signature(function), POSITIONAL[name]
    first = list(signature.parameters.values())[: len(released)]
    assert [(each.name, each.default) for each in first] == list(released.items())
    signature.bind(*released)
    signature.bind(**released)


def test_the_controller_takes_a_clock():
    signature = inspect.signature(jm.Controller)
    assert signature.parameters["clock"].default is time.perf_counter
    signature.bind("scenario", clock=time.monotonic)


@pytest.mark.parametrize(("name", "released"), FIELDS.items())
def test_results_keep_their_fields(name, released):
    fields = [field.name for field in dataclasses.fields(getattr(jm, name))]
    assert fields[: len(released)] == released


@pytest.mark.parametrize("value", ["optimal", "deadline", "fallback", "held", "recovery"])
def test_a_status_is_its_string(value):
    status = jm.Status[value.upper()]
    assert status is jm.Status(value)
    assert status == str(status) == value


def test_a_scenario_error_names_the_file_and_the_key():
    with pytest.raises(jm.ScenarioError) as raised:
        jm.load_scenario("cart", {"controller.horizon": 0})
    error = raised.value
    assert isinstance(error, ValueError)
    assert (Path(error.file).name, error.key) == ("cart.yaml", "controller.horizon")
    assert error.problem
    assert error.problem in str(error)


def test_unusable_arguments_raise_in_the_estimator_and_hold_the_controller(caplog):
    scenario = jm.load_scenario("cart")
    with pytest.raises(ValueError, match="measurement"):
        jm.Estimator(scenario).update([0.0])
    command = jm.Controller(scenario).step([0.0], [1, 0])
    assert command.status is jm.Status.HELD
    assert command.detail
    assert "jmls_mpc_ros" in {record.name.split(".")[0] for record in caplog.records}


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags_and_choices(command):
    result = jmls_mpc(command, "--help")
    assert result.returncode == 0, result.stderr
    usage = " ".join(result.stdout.partition("\n\n")[0].split())
    values = dict(re.findall(r"(--[\w-]+)(?: ([^\s\]|]+))?", usage))
    assert set(FLAGS[command].split()) <= {flag + "=" * bool(values[flag]) for flag in values}
    if command == "bench":
        for flag, choices in CHOICES.items():
            assert choices <= set(values[flag].strip("{}").split(","))
    if command == "sim":
        assert re.search(r"\[scenario\]", usage, re.IGNORECASE)  # it may be left out


def test_the_version_flag():
    assert jmls_mpc("--version").stdout.strip() == jm.__version__


@pytest.mark.parametrize("name", ["jmls-mpc", *(f"{node}_node" for node in NODES.split())])
def test_an_executable_is_installed(name):
    scripts = distribution("jmls_mpc_ros").entry_points.select(group="console_scripts")
    assert callable(scripts[name].load())
    if name != "jmls-mpc":
        assert (CHECKOUT / "resource" / "libexec" / name).is_file()  # for `ros2 run`


def test_the_extras_remain():
    setup = configparser.ConfigParser()
    setup.read(CHECKOUT / "setup.cfg")
    assert {"ros", "tools", "cluster", "bench", "test"} <= set(setup["options.extras_require"])
