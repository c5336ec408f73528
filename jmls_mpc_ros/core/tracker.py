"""What every vehicle's filter offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, SupportsIndex, TypedDict

import numpy as np

from jmls_mpc_ros.arrays import Array

CONTRADICTION = "the odometry contradicts itself"  # how every refusal begins


@dataclass(frozen=True, eq=False)
class Estimate:
    """What the filter holds after a measurement: the state, and the mode that it is in."""

    state: Array
    belief: Array  # the probability of each mode
    covariance: Array  # of `state`
    mode: str = ""  # the confirmed diagnosis
    health: Array | None = None  # the share of its commanded effect that each input gives
    calibration: Array | None = None  # what is learnt of the model; the vehicle names its values


class Advice(TypedDict):
    """A key of the scenario that is far from what the flight shows."""

    key: str
    value: Any  # to give it
    reason: str


def advice_text(advice: Advice) -> str:
    return f"set {advice['key']} to {advice['value']}: {advice['reason']}"


class Tracker(ABC):
    """A vehicle's filter: measurements and commands in, an `Estimate` out."""

    outliers = 0  # measurements so far that were left out, whole or in part
    frozen = False  # the last one only repeated the one before
    refusal = ""  # why the measurements cannot be acted on, if they contradict themselves
    is_undecided = False  # it needs a few more measurements to tell that

    @abstractmethod
    def update(self, measurement: Array, command: Array | None, dt: float) -> Estimate:
        """With no command, a mode cannot be told from an input, so the belief stays as it is."""

    @abstractmethod
    def expect_jump(self) -> None:
        """The next measurement does not follow from the last: take its state, keep the belief."""

    def set_ground(self, height: float) -> None:  # noqa: B027
        """Take this in place of `landing.ground`, m."""

    def advice(self) -> list[Advice]:
        return []


class StateWithHealth(np.ndarray):  # type: ignore[type-arg]
    """A state that takes its estimate's `health` and `calibration` along to the controller.

    A copy or a pickle keeps that. What is computed from it is a plain array or number.
    """

    health: Array | None = None
    calibration: Array | None = None

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, StateWithHealth) and source.shape == self.shape:
            self.health, self.calibration = source.health, source.calibration

    def __array_wrap__(self, result: Any, *_: Any) -> Any:  # type: ignore[override]
        return np.asarray(result)[()]

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return with_health, (np.array(self), self.health, self.calibration)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def with_health(state: Array, health: Array | None, calibration: Array | None = None) -> Array:
    carrier = state.view(StateWithHealth)
    carrier.health, carrier.calibration = health, calibration
    return carrier
