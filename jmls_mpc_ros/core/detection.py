"""The confirmed mode, and the list of its changes."""

from collections.abc import Sequence
from typing import TypedDict

from jmls_mpc_ros.arrays import Array

DETECTION_BELIEF = 0.9  # probability that names a mode: nine times all the others together


class Diagnosis:
    """Confirms the last mode whose probability passed 0.9. A vehicle may ask for more evidence."""

    def __init__(self, initial_belief: Array) -> None:
        self.mode = int(initial_belief.argmax())

    def observe(self, belief: Array, health: Array | None) -> int:
        likeliest = int(belief.argmax())
        if belief[likeliest] > DETECTION_BELIEF:
            self.mode = likeliest
        return self.mode


class Detection(TypedDict):
    """One change of the confirmed mode."""

    time: float  # s from the first measurement
    mode: str


class DetectionLog:
    """Lists the changes of the confirmed mode, from its value at each sample."""

    def __init__(self, mode_names: Sequence[str], initial_belief: Array) -> None:
        self._named = mode_names[int(initial_belief.argmax())]
        self.detections: list[Detection] = []

    def observe(self, time: float, mode: str) -> Detection | None:
        if mode == self._named:
            return None
        self._named = mode
        self.detections.append({"time": round(time, 9), "mode": mode})
        return self.detections[-1]
