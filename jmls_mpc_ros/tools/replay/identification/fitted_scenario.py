"""A fit as a scenario file, and the account of its quality."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.text import printable
from jmls_mpc_ros.tools.replay.identification.adaptation import Misfit
from jmls_mpc_ros.tools.replay.identification.fit import Fit
from jmls_mpc_ros.tools.replay.identification.healthy_flight import HealthyFlight
from jmls_mpc_ros.tools.replay.identification.rounding import rounded
from jmls_mpc_ros.tools.replay.survey import Survey
from jmls_mpc_ros.tools.replay.ulog.rotors import USUAL_ARM, Rotors
from jmls_mpc_ros.vehicles.kinds import kinds

_AXES = ("roll", "pitch", "yaw")
_ROOM = 1.0  # m between the flown path and the walls put around it
_FAR_OFF_CENTRE = 0.1  # arm lengths; about what a quadrotor's rotor at 70% would look like
_USUAL_SPEED = 1000.0  # rad/s at full thrust; any serves, as only its product with the inertia acts


def fitted_document(
    fit: Fit, rotors: Rotors, survey: Survey, noise: Array, period: float
) -> dict[str, Any]:
    """`noise` has the variances of the log's measurements."""
    places = survey.track.states[survey.replayed, :3]
    low, high = places.min(axis=0) - _ROOM, places.max(axis=0) + _ROOM
    walled = range(3) if survey.located else [2]
    middle = rounded([(low + high)[axis] / 2 * (axis in walled) for axis in range(3)], decimals=2)
    least_noise = kinds()["multirotor"].defaults["estimator"]["measurement_noise"]
    return {
        "format": 1,
        "model": {
            "type": "multirotor",
            "dt": period,
            "latency": fit.latency,
            "rotor": {"lag_up": fit.lag, **_momentum_keys(fit.momentum)},
            "mass": 1.0,
            "inertia": rounded(fit.inertia),
            "drag": rounded(fit.drag),
            "rotors": [
                {
                    "position": rounded(position[:2] - fit.centre, decimals=4),
                    "spin": "ccw" if yaw < 0 else "cw",
                    "torque_per_thrust": rounded(abs(yaw - fit.twist)),
                    "thrust_max": rounded(fit.full_thrust * strength),
                }
                for position, yaw, strength in zip(*rotors[:3], strict=True)
            ],
        },
        "px4": {
            "motors": list(range(1, len(rotors.positions) + 1)),
            "thr_mdl_fac": rounded(rotors.thr_mdl_fac),
        },
        "safe_set": [
            {
                "a": [int(other == axis) for other in range(3)],
                "min": rounded(low[axis], decimals=2),
                "max": rounded(high[axis], decimals=2),
            }
            for axis in walled
        ],
        "estimator": {"measurement_noise": rounded(noise + least_noise)},
        "reference": middle,
        "simulation": {"initial_state": middle},
    }


def _momentum_keys(momentum: float | None) -> dict[str, float]:
    if not momentum:
        return {} if momentum is None else {"inertia": 0}
    return {"inertia": rounded(momentum / _USUAL_SPEED), "speed_max": _USUAL_SPEED}


def fit_quality(
    fit: Fit, flight: HealthyFlight, misfit: Misfit, unusable: str | None
) -> dict[str, Any]:
    """As `summary.json` has it."""
    return {
        "seconds": round(flight.seconds, 2),
        "stopped_at": flight.stopped_at and round(flight.stopped_at, 2),
        "r_squared": dict(zip(("thrust", *_AXES), rounded(fit.explained, 2), strict=True)),
        "assumed_inertia": [
            axis for axis, seen in zip(_AXES, fit.measured, strict=True) if not seen
        ],
        "centre_of_mass": rounded(fit.centre, decimals=4),
        "acceleration_residual": rounded(misfit.acceleration),
        "angular_acceleration_residual": rounded(misfit.angular_acceleration),
        "unusable": unusable,
    }


def fit_warnings(fit: Fit, rotors: Rotors, quality: dict[str, Any]) -> list[str]:
    warnings = []
    if quality["unusable"]:
        warnings.append(f"the fitted scenario is UNUSABLE for flight: {quality['unusable']}")
    if (offset := np.linalg.norm(fit.centre) / rotors.arm) >= _FAR_OFF_CENTRE:
        warnings.append(
            f"the fitted centre of mass is {offset:.0%} of an arm from where PX4's parameters put "
            "it. A rotor that was weak from the start looks the same, and is not detected"
        )
    return warnings


def describe_fit(quality: dict[str, Any]) -> list[str]:
    explained = ", ".join(f"{name} {value:.2f}" for name, value in quality["r_squared"].items())
    ending = ""
    if quality["stopped_at"] is not None:
        ending = f", up to {quality['stopped_at']:g} s, where a rotor seems to be lost"
    verdict = "hovers in our simulator"
    if quality["unusable"]:
        verdict = f"is UNUSABLE for flight: {quality['unusable']}"
    lines = [
        f"The fitted scenario {verdict}.",
        f"Fitted to {quality['seconds']:g} s of flight{ending}.",
        f"Share of the acceleration explained (R^2): {explained}.",
        f"Left unexplained, as noise over 20 ms: {quality['acceleration_residual']:.2g} m/s^2 and "
        f"{quality['angular_acceleration_residual']:.2g} rad/s^2.",
    ]
    if assumed := quality["assumed_inertia"]:
        lines.append(
            f"The flight does not show the inertia in {', '.join(assumed)}: it is ASSUMED from "
            "the arm length, and may be several times off. To measure it, set SDLOG_PROFILE to 17 "
            "(default and high rate), and fly sharp steps to and fro for 5 s about each axis: "
            "15 degrees in roll and pitch, and 30 in yaw."
        )
    return lines


def caveats(fit: Fit, rotors: Rotors, located: bool) -> list[str]:
    box = "box that was flown in" if located else "range of heights that was flown"
    lines = [
        "A log does not show mass, so it is set to 1 kg: forces and inertia are per kg. The "
        "inertia is an effective one, which takes up errors in PX4's arm lengths and thrust curve.",
        f"A log has no safe set, so the fitted one is the {box}, plus {_ROOM:g} m. "
        "Replace it, and check the rest against the vehicle, before any flight.",
    ]
    if fit.momentum is None:
        lines.append("The flight does not show the rotors' momentum, so that is left to a guess.")
    elif fit.momentum:
        lines.append(
            "The flight shows the rotors' momentum, which is model.rotor.inertia times speed_max. "
            f"That speed is set to {_USUAL_SPEED:g} rad/s."
        )
    else:
        lines.append("The flight shows that the rotors have no momentum, as in some simulators.")
    if rotors.rescaled:
        lines.append(
            "PX4's rotor positions are unit lengths, which give proportions only. The arms are "
            f"ASSUMED to be {USUAL_ARM:g} m."
        )
    return lines


def fitted_file(
    scenario: Scenario, log_name: str, quality: dict[str, Any], notes: Sequence[str]
) -> str:
    lines = [f"From the PX4 log {printable(log_name)}.", *describe_fit(quality), *notes]
    comments = [f"# {part}\n" for line in lines for part in textwrap.wrap(line, 98)]
    return "".join(comments) + scenario.to_yaml()
