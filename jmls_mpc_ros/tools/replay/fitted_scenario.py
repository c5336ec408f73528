"""A fit as a scenario file, and the account of its quality."""

import textwrap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.schema.sections import EstimatorSection
from jmls_mpc_ros.tools.logs.contents import printable
from jmls_mpc_ros.tools.replay.airborne import Airborne
from jmls_mpc_ros.tools.replay.fit import Fit
from jmls_mpc_ros.tools.replay.ulog_rotors import Rotors
from jmls_mpc_ros.vehicles.kinds import kinds

PERIOD = 0.02  # s, at which PX4 logs the body rates

_AXES = ("roll", "pitch", "yaw")
_ROOM = 1.0  # m between the flown path and the walls put around it
# What is left unexplained is neither white nor Gaussian, and grows in a failure.
_NOISE_ALLOWANCE = 2.0
_MODEL_ERROR = 0.4
_FAR_OFF_CENTRE = 0.1  # arm lengths


def fitted_document(fit: Fit, rotors: Rotors, airborne: Airborne) -> dict[str, Any]:
    defaults = EstimatorSection()
    low, high = airborne.low - _ROOM, airborne.high + _ROOM
    middle = _rounded((low + high) / 2, decimals=2)
    return {
        "format": 1,
        "model": {
            "type": "multirotor",
            "dt": PERIOD,
            # A log shows the sum of the two alone.
            "latency": _rounded(fit.delay / 3, decimals=3),
            "rotor": {"lag_up": _rounded(2 * fit.delay / 3, decimals=3)},
            "mass": 1.0,
            "inertia": _rounded(fit.inertia),
            "drag": _rounded(fit.drag),
            "rotors": [
                {
                    "position": _rounded(position[:2] - fit.centre, decimals=4),
                    "spin": "ccw" if yaw < 0 else "cw",
                    "torque_per_thrust": _rounded(abs(yaw)),
                    "thrust_max": _rounded(fit.full_thrust * strength),
                }
                for position, yaw, strength in zip(*rotors[:3], strict=True)
            ],
        },
        "px4": {
            "motors": list(range(1, len(rotors.positions) + 1)),
            "thr_mdl_fac": _rounded(rotors.thr_mdl_fac),
        },
        "safe_set": [
            {"a": axis, "min": _rounded(least, decimals=2), "max": _rounded(most, decimals=2)}
            for axis, least, most in zip(np.eye(3, dtype=int).tolist(), low, high, strict=True)
        ],
        "estimator": {
            "measurement_noise": _rounded(
                fit.measurement_noise
                + kinds()["multirotor"].defaults["estimator"]["measurement_noise"]
            ),
            "acceleration_noise": _rounded(
                max(_NOISE_ALLOWANCE * fit.acceleration_noise, defaults.acceleration_noise)
            ),
            "angular_acceleration_noise": _rounded(
                max(
                    _NOISE_ALLOWANCE * fit.angular_acceleration_noise,
                    defaults.angular_acceleration_noise,
                )
            ),
            "model_error": _MODEL_ERROR,
        },
        "reference": middle,
        "simulation": {"initial_state": middle},
    }


def fit_quality(fit: Fit, airborne: Airborne) -> dict[str, Any]:
    """As `summary.json` has it."""
    stopped = None if fit.stopped_at is None else (fit.stopped_at - airborne.origin) * 1e-9
    return {
        "seconds": round(fit.seconds, 2),
        "stopped_at": stopped and round(stopped, 2),
        "r_squared": dict(zip(("thrust", *_AXES), _rounded(fit.explained, 2), strict=True)),
        "assumed_inertia": [
            axis for axis, seen in zip(_AXES, fit.measured, strict=True) if not seen
        ],
        "centre_of_mass": _rounded(fit.centre, decimals=4),
        "acceleration_residual": _rounded(fit.acceleration_noise),
        "angular_acceleration_residual": _rounded(fit.angular_acceleration_noise),
    }


def fit_warnings(fit: Fit, rotors: Rotors) -> list[str]:
    if (offset := np.linalg.norm(fit.centre) / rotors.arm) < _FAR_OFF_CENTRE:
        return []
    return [
        f"the fitted centre of mass is {offset:.0%} of an arm from where PX4's parameters put it. "
        "A rotor that was weak from the start looks the same, and is not detected"
    ]


def describe_fit(quality: dict[str, Any]) -> list[str]:
    explained = ", ".join(f"{name} {value:.2f}" for name, value in quality["r_squared"].items())
    ending = ""
    if quality["stopped_at"] is not None:
        ending = f", up to {quality['stopped_at']:g} s, where the torques look like a lost rotor"
    lines = [
        f"Fitted to {quality['seconds']:g} s of flight{ending}.",
        f"Share of the acceleration explained (R^2): {explained}.",
        f"Left unexplained, as noise over 20 ms: {quality['acceleration_residual']:.2g} m/s^2 and "
        f"{quality['angular_acceleration_residual']:.2g} rad/s^2.",
    ]
    if assumed := quality["assumed_inertia"]:
        lines.append(
            f"The flight does not show the inertia in {', '.join(assumed)}: it is ASSUMED from "
            "the arm length. A flight with brisk turns about each axis would show it."
        )
    return [
        *lines,
        "A log does not show mass, so it is set to 1 kg: forces and inertia are per kg. The "
        "inertia is an effective one, which takes up errors in PX4's arm lengths and thrust curve.",
        f"A log has no safe set, so this one is the box that was flown in, plus {_ROOM:g} m. "
        "Replace it, and check the rest against the vehicle, before any flight.",
    ]


def fitted_file(scenario: Scenario, log_name: str, quality: dict[str, Any]) -> str:
    lines = [f"From the PX4 log {printable(log_name)}.", *describe_fit(quality)]
    comments = [f"# {part}\n" for line in lines for part in textwrap.wrap(line, 98)]
    return "".join(comments) + scenario.to_yaml()


def _rounded(values: ArrayLike, decimals: int | None = None) -> Any:
    """Plain floats, to four significant digits or to `decimals`."""
    if decimals is not None:
        return (np.round(np.asarray(values), decimals) + 0.0).tolist()
    return np.vectorize(lambda value: float(f"{value:.4g}"))(values).tolist()
