"""Which keys of the scenario a flight shows to be far off, and what to give them."""

import math
from collections.abc import Iterator

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.tracker import Advice
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    FORCE,
    GAINS,
    OFFSET,
    TORQUE,
    TURNING_GAINS,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import ADVICE
from jmls_mpc_ros.vehicles.multirotor.estimation.sensor_noise import SensorNoise
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.schema import MultirotorModel, centre_of_mass
from jmls_mpc_ros.vehicles.rigid_state import MEASUREMENT_NAMES


def advice_on(
    model: MultirotorModel, airframe: Airframe, calm: tuple[Array, Array] | None, noise: SensorNoise
) -> list[Advice]:
    """`calm` is the filter's state and covariance in a calm and healthy flight, if it had one."""
    shaking = list(_on_noise(noise)) if noise.samples >= ADVICE.noise_samples else []
    if calm is None:
        return shaking
    state, covariance = calm
    errors = ADVICE.deviations * np.sqrt(np.abs(covariance.diagonal()))
    timing = list(_on_delay(model, state, errors))
    # Either of those passes for an error of inertia, so they are to be mended first.
    inertia = [] if timing or shaking else _on_inertia(airframe, state, errors)
    return [*timing, *_on_balance(model, airframe, state), *inertia, *shaking]


def _on_noise(sensors: SensorNoise) -> Iterator[Advice]:
    ratios = np.sqrt(sensors.measured / sensors.declared)
    if (loud := ratios > ADVICE.noise_ratio).any():
        names = ", ".join(np.array(MEASUREMENT_NAMES)[loud])
        yield Advice(
            key="estimator.measurement_noise",
            value=_rounded(np.where(loud, sensors.measured, sensors.declared), 2),
            reason=f"the noise of {names} is up to {ratios.max():.1f} times what is declared",
        )


def _on_delay(model: MultirotorModel, state: Array, errors: Array) -> Iterator[Advice]:
    delay = max(state[DELAY], -model.latency)
    if abs(delay) > max(ADVICE.delay, errors[DELAY]):
        yield Advice(
            key="model.latency",
            value=round(float(model.latency + delay), 3),
            reason=f"a command takes {1e3 * (model.latency + delay):.0f} ms to be measured",
        )


def _on_balance(model: MultirotorModel, airframe: Airframe, state: Array) -> Iterator[Advice]:
    roll, pitch, _ = state[TORQUE]
    arm = np.hypot(*airframe.positions.T[:2]).mean()
    lift, *turning = state[GAINS]
    gains = np.maximum(turning, ADVICE.min_gain)
    heavier = (1 - state[FORCE][2] / airframe.weight) / max(lift, ADVICE.min_gain)
    if not 1 / ADVICE.absurd_mass_ratio < heavier < ADVICE.absurd_mass_ratio:
        return
    # The offset acts through the gains and the thrust of a hover, and the torque does not.
    per_offset = gains[[1, 0]] * airframe.weight * heavier
    offset = state[OFFSET] + np.array([pitch, -roll]) / per_offset
    if math.hypot(*offset) > ADVICE.offset * arm:
        nearest = 1 + int((airframe.positions[:, :2] @ offset).argmax())
        yield Advice(
            key="model.centre_of_mass",
            value=(centre_of_mass(model) + np.append(offset, 0.0)).round(3).tolist(),
            reason=f"a standing torque acts as if it were {100 * math.hypot(*offset):.1f} cm off; "
            f"or else a rotor on the side of rotor {nearest} is weak, so check those first",
        )
    if not 1 / ADVICE.mass_ratio < heavier < ADVICE.mass_ratio:
        yield Advice(
            key="model.mass",
            value=float(f"{airframe.mass * heavier:.3g}"),
            reason=f"a hover takes {heavier:.0%} of the declared thrust; or else the rotors differ",
        )


def _on_inertia(airframe: Airframe, state: Array, errors: Array) -> Iterator[Advice]:
    gains = np.maximum(state[TURNING_GAINS], ADVICE.min_gain)
    far = np.abs(np.log(gains)) > math.log(ADVICE.inertia_ratio)
    off = far & (np.abs(gains - 1) > errors[TURNING_GAINS])
    if off.any():
        axes = " and ".join(np.array(["roll", "pitch", "yaw"])[off])
        yield Advice(
            key="model.inertia",
            value=_rounded(airframe.inertia.diagonal() / np.where(off, gains, 1.0), 3),
            reason=f"it answers a torque in {axes} otherwise than declared",
        )


def _rounded(values: Array, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.tolist()]
