"""When the belief counts as having named a new mode."""

from collections.abc import Sequence
from typing import TypedDict

from jmls_mpc_ros.arrays import Array

DETECTION_BELIEF = 0.9


class Detection(TypedDict):
    time: float  # s from the first measurement
    mode: str


class DetectionLog:
    """A detection is a belief over 0.9 in another mode than the one last named."""

    def __init__(self, mode_names: Sequence[str], initial_belief: Array) -> None:
        self._mode_names = mode_names
        self._named = int(initial_belief.argmax())
        self.detections: list[Detection] = []

    def observe(self, time: float, belief: Array) -> Detection | None:
        likeliest = int(belief.argmax())
        if likeliest == self._named or belief[likeliest] <= DETECTION_BELIEF:
            return None
        self._named = likeliest
        self.detections.append({"time": round(time, 9), "mode": self._mode_names[likeliest]})
        return self.detections[-1]
