"""Refuses times so long that no multirotor can be flown with them: milliseconds, most likely."""

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.vehicles.multirotor.parameters import TIME_LIMITS
from jmls_mpc_ros.vehicles.multirotor.schema import MultirotorModel


def check_model_times(model: MultirotorModel) -> None:
    _check(model.dt, TIME_LIMITS.period, "model.dt")
    _check(model.latency, TIME_LIMITS.delay, "model.latency")
    rotors = {"rotor": model.rotor, **{f"rotors.{i}": each for i, each in enumerate(model.rotors)}}
    for name, rotor in rotors.items():
        _check(rotor.lag_up, TIME_LIMITS.delay, f"model.{name}.lag_up")
        _check(rotor.lag_down, TIME_LIMITS.delay, f"model.{name}.lag_down")


def check_flight_times(spec: Sections) -> None:
    plant, nuisances = spec.simulation.plant, spec.simulation.nuisances
    _check(spec.controller.prediction_step, TIME_LIMITS.delay, "controller.prediction_step")
    _check(plant.latency, TIME_LIMITS.delay, "simulation.plant.latency")
    _check(nuisances.delay, TIME_LIMITS.delay, "simulation.nuisances.delay")
    _check(nuisances.motion_delay, TIME_LIMITS.delay, "simulation.nuisances.motion_delay")


def _check(seconds: float | None, limit: float, key: str) -> None:
    if seconds is not None and seconds >= limit:
        raise ScenarioError(
            f"is {seconds:g} seconds, and a multirotor cannot be flown with {limit:g} or more; "
            f"for {seconds:g} ms, write {seconds / 1000:g}",
            key,
        )
