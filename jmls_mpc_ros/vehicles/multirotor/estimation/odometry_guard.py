"""Why odometry cannot be flown on, when it contradicts itself."""

import math
from collections.abc import Sequence

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.tracker import CONTRADICTION
from jmls_mpc_ros.vehicles.multirotor.estimation.heading_check import HeadingCheck
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import TWIST_CHECK
from jmls_mpc_ros.vehicles.multirotor.estimation.twist_check import (
    BodyRateCheck,
    Contradiction,
    VelocityCheck,
)
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, VELOCITY

_FRAME_ADVICE = "the frame of its twist, which is the node's twist_frame and replay's --twist-frame"


class _UnfilledTwist:
    """Half of a twist that has been exactly zero in every sample, while its pose has changed."""

    def __init__(self, pose: slice, twist: slice) -> None:
        self._pose, self._twist = pose, twist
        self._last: Sequence[float] | None = None
        self._changes = 0
        self._filled = self._repeated = False

    @property
    def is_shown(self) -> bool:
        return not self._filled and self._changes >= TWIST_CHECK.unfilled_samples

    @property
    def is_possible(self) -> bool:
        """A pose that repeats is that of a noiseless sensor at rest, whose twist is truly zero."""
        return not (self._filled or self._repeated)

    def observe(self, values: Sequence[float]) -> None:
        self._filled = self._filled or any(values[self._twist])
        if self._filled:
            return
        last, self._last = self._last, values[self._pose]
        self._repeated = last == self._last
        self._changes += last is not None and not self._repeated


class OdometryGuard:
    """Checks that the twist is filled in, is the pose's rate, and agrees with the heading.

    `refusal` names the contradiction that stands, and is empty if there is none.
    """

    def __init__(self, noise_variances: Array, gravity: float) -> None:
        self._no_velocity = _UnfilledTwist(POSITION, VELOCITY)
        self._no_rates = _UnfilledTwist(ANGLES, RATES)
        self._velocity = VelocityCheck(noise_variances[VELOCITY].max())
        self._rates = BodyRateCheck(noise_variances[RATES].max())
        self._heading = HeadingCheck(gravity)
        self.refusal = ""

    @property
    def is_undecided(self) -> bool:
        """Whether the next few samples may yet show that the twist is not filled in."""
        return self._no_velocity.is_possible or self._no_rates.is_possible

    def observe(self, measurement: Array, dt: float, jumped: bool) -> None:
        values = measurement.tolist()
        self._no_velocity.observe(values)
        self._no_rates.observe(values)
        for check in (self._velocity, self._rates, self._heading):
            if jumped:
                check.interrupt()
            check.observe(values, dt)
        cause = self._cause()
        self.refusal = cause and f"{CONTRADICTION}: {cause}"

    def _cause(self) -> str:
        if self._no_velocity.is_shown or self._no_rates.is_shown:
            if not self._no_velocity.is_shown:
                unfilled = "the body rates of its twist are"
            elif not self._no_rates.is_shown:
                unfilled = "the velocity of its twist is"
            else:
                unfilled = "its twist, both velocity and body rates, is"
            return (
                f"{unfilled} exactly zero while its pose changes. Give odometry with a measured "
                "twist, as from a filter that fuses this pose with an IMU"
            )
        if (found := self._rates.contradiction) is not None:
            return (
                _compared("body rates", "attitude", found, "rad/s")
                + ". They must be in rad/s, about the body's forward, left and up"
            )
        if (found := self._velocity.contradiction) is not None:
            return (
                _compared("a velocity", "position", found, "m/s")
                + f". Check its heading, and {_FRAME_ADVICE}"
            )
        if (offset := self._heading.offset) is not None:
            return (
                f"the vehicle accelerates about {abs(math.degrees(offset)):.0f} degrees away from "
                "where its attitude points its thrust. Check that its heading is in the frame of "
                f"its positions, and {_FRAME_ADVICE}"
            )
        return ""


def _compared(rate: str, value: str, found: Contradiction, unit: str) -> str:
    stated, seen = (
        ", ".join(f"{each:.2f}" for each in vector) for vector in (found.of_twist, found.of_pose)
    )
    return f"its twist gave {rate} of ({stated}) {unit} while its {value} changed at ({seen})"
