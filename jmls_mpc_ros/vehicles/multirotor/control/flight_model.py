"""The dynamics that the controller plans with: the airframe as it is worn, and as it is learnt."""

import math
from functools import lru_cache, partial

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.control.parameters import DAMAGE
from jmls_mpc_ros.vehicles.multirotor.model import generated, motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, MOTORS, TORQUE, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.latency import RigidBodyLatency
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES


class FlightModel:
    """The `body` and each mode's effect, for an airframe that is `worn`, under a `calibration`.

    That is the gains on the angular acceleration in roll, pitch and yaw, the gain on the rotors'
    momentum, and the angular drag over the inertia in yaw. With None, the scenario's model stands.
    """

    def __init__(
        self, nominal: Airframe, body: motion.Body, worn: Airframe, calibration: list[float] | None
    ) -> None:
        self._nominal, self._nominal_body = nominal, body
        self._worn, self._calibration = worn, calibration
        roll, pitch, yaw, momentum, _ = calibration or [1.0] * 5
        self.body = body if calibration is None else motion.calibrated(body, np.array(calibration))
        self.drag_rate = float(self.body.constants[1] / nominal.inertia[2, 2])  # 1/s
        gains = np.array([1.0, 1.0, 1.0, roll, pitch, yaw, momentum, momentum, momentum])
        effects = worn.effects * gains[:, None]
        self.latency = RigidBodyLatency(self.body, effects)
        self.effects_of = lru_cache(maxsize=8)(partial(effects.take, axis=0))
        # By mode, the body rates that a rotor takes away as its thrust rises by 1 N from a hover's.
        per_root = self.body.inverse_inertia @ effects[:, motion.MOMENTUM]
        self.kicks = per_root / (2 * math.sqrt(nominal.hover_thrust))
        both = [nominal.effects[:, motion.MOMENTUM], effects[:, motion.MOMENTUM]]
        self._momenta = np.concatenate(both, axis=1).reshape(len(effects), -1)

    @classmethod
    def of(cls, airframe: Airframe) -> "FlightModel":
        return cls(airframe, motion.body_of(airframe), airframe, None)

    def updated(self, worn: Airframe, calibration: Array | None) -> "FlightModel":
        """Itself, unless the wear has changed, or the calibration has by enough to matter."""
        old, new = self._calibration, None if calibration is None else _bounded(calibration)
        if old is not None and new is not None:
            change = max(abs(one - other) for one, other in zip(old, new, strict=True))
            new = old if change < DAMAGE.calibration_step else new
        if new is old and worn is self._worn:
            return self
        return FlightModel(self._nominal, self._nominal_body, worn, new)

    def adopted(self, state: Array, belief: Array) -> Array:
        """An estimate's force and torque have all that the scenario's model lacks. What this one
        has of that is taken out of them, so that it counts once."""
        nominal, worn, motors = self._nominal, self._worn, state[MOTORS]
        if worn is nominal and self._calibration is None:
            return state
        state, shares = np.array(state), belief / sum(belief.tolist())
        if worn is not nominal:
            lost = shares.dot(nominal.effectiveness - worn.effectiveness) * motors
            wrench = nominal.healthy_wrench.dot(lost)
            state[FORCE] += motion.to_world(state[ANGLES].tolist(), wrench[:3].tolist())
            state[TORQUE] += wrench[3:]
        roots = generated.thrust_root([motors, self.body.rounding])[0]
        momenta, rates = shares.dot(self._momenta).reshape(6, -1).dot(roots), state[RATES]
        state[TORQUE] += motion.resistance(self.body, rates, momenta[3:]) - motion.resistance(
            self._nominal_body, rates, momenta[:3]
        )
        return state


def _bounded(calibration: Array) -> list[float]:
    """NaN counts as the least."""
    each = zip(calibration.tolist(), *DAMAGE.calibration_bounds, strict=True)
    return [min(max(low, value), high) for value, low, high in each]
