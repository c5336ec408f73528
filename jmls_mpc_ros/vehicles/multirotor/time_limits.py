"""Refuses times so long that no multirotor can be flown with them: milliseconds, most likely."""

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.vehicles.multirotor.schema import MultirotorModel

_PERIOD_LIMIT = 0.3  # s; with it, healthy airframes both light and heavy leave their safe sets
_DELAY_LIMIT = 1.0  # s of latency, motor lag or prediction step; a free fall covers 4.9 m in it


def check_model_times(model: MultirotorModel) -> None:
    _check(model.dt, _PERIOD_LIMIT, "model.dt")
    _check(model.latency, _DELAY_LIMIT, "model.latency")
    rotors = {"rotor": model.rotor, **{f"rotors.{i}": each for i, each in enumerate(model.rotors)}}
    for name, rotor in rotors.items():
        _check(rotor.lag_up, _DELAY_LIMIT, f"model.{name}.lag_up")
        _check(rotor.lag_down, _DELAY_LIMIT, f"model.{name}.lag_down")


def check_prediction_step(step: float | None) -> None:
    _check(step, _DELAY_LIMIT, "controller.prediction_step")


def _check(seconds: float | None, limit: float, key: str) -> None:
    if seconds is not None and seconds >= limit:
        raise ScenarioError(
            f"is {seconds:g} seconds, and a multirotor cannot be flown with {limit:g} or more; "
            f"for {seconds:g} ms, write {seconds / 1000:g}",
            key,
        )
