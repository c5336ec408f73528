"""The estimator in flight: which estimates may be flown on, and what the user is told."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DetectionLog
from jmls_mpc_ros.core.tracker import Advice, Estimate, advice_text
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics, FaultCounter
from jmls_mpc_ros.onboard.estimator import StampedEstimator
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.scenario.scenario import Scenario

_log = logging.getLogger("jmls_mpc_ros")

_GAP = 2.5  # periods between two measurements that are reported; one lost sample gives 2
_ADVICE_PERIOD = 0.5  # s between looks at the advice, which changes over seconds

Correction = Callable[[float, Estimate], Estimate]  # of the time in s, and the filter's estimate


class EstimatorOutput(NamedTuple):
    """What came of one measurement."""

    estimate: Estimate | None  # None while the odometry is refused, or not yet judged
    assumed_input: Array | None  # the mean since the last measurement; None if unknown
    refusal: str  # how the odometry contradicts itself, if it does


class EstimatorTask:
    """Runs the filter on stamped measurements, for the estimator's node and PX4's flight loop.

    Stamps are in ns. A command is taken to act for up to `timeout` s.
    """

    def __init__(self, scenario: Scenario, timeout: float, faults: FaultCounter) -> None:
        self._scenario = scenario
        self._faults = faults
        if scenario.motor_map is not None:  # PX4's motors keep their last command through a stall
            timeout += PX4.stall_allowance
        self.filter = StampedEstimator(scenario, command_timeout=timeout)
        self.reset()

    def reset(self) -> None:
        """Start again, as when time turns back."""
        self.filter.reset()
        self._detections = DetectionLog(self._scenario.mode_names, self._scenario.initial_belief)
        self._advice: list[Advice] = []
        self._advised: set[str] = set()
        self._advised_at = 0.0
        self._first_stamp: int | None = None
        self._elapsed = 0.0  # s from the first measurement to the last
        self._latest: tuple[Estimate, Array | None] | None = None

    def take_command(self, stamp: int, command: Array) -> None:
        """An empty one says that something else drives the vehicle now."""
        if len(command):
            self.filter.add_command(stamp, command)
        else:
            self.filter.forget_commands()

    def update(
        self, stamp: int, measurement: Array, vetted: bool, correct: Correction | None = None
    ) -> EstimatorOutput:
        """A measurement that is sent again gets the same answer.

        Unless the source is `vetted`, its first estimates are held back until the filter can tell
        whether it contradicts itself. `correct` is for the simulator's oracle.
        """
        if self._latest is None or stamp != self.filter.last_stamp:
            self._latest = self._estimate(stamp, measurement, correct)
        estimate, applied = self._latest
        tracker = self.filter.tracker
        if tracker.refusal:
            self._faults.count(topics.ODOMETRY, "refused", tracker.refusal)
        withheld = tracker.refusal or (tracker.is_undecided and not vetted)
        return EstimatorOutput(None if withheld else estimate, applied, tracker.refusal)

    def review_advice(self) -> bool:
        """Between updates: log any advice that is new, and say whether there was some."""
        if self.filter.tracker.refusal or self._elapsed < self._advised_at + _ADVICE_PERIOD:
            return False
        self._advised_at = self._elapsed
        self._advice = self.filter.tracker.advice()
        news = [advice for advice in self._advice if advice["key"] not in self._advised]
        for advice in news:
            self._advised.add(advice["key"])
            _log.warning("%s", advice_text(advice))
        return bool(news)

    def diagnostics(self, silent: Sequence[str]) -> Diagnostics:
        values: dict[str, object] = {}
        if self._latest is not None:
            estimate, applied = self._latest
            values = {
                "mode": estimate.mode,
                "belief": f"{estimate.belief.max():.4f}",
                "input_known": applied is not None,
                **topics.advice_values(self._advice),
            }
        if self.filter.tracker.refusal:
            # Advice that was learnt from contradictory odometry would blame the wrong thing.
            return Diagnostics(self._faults, silent or ["sound odometry"], [], values)
        return Diagnostics(self._faults, silent, list(map(advice_text, self._advice)), values)

    def _estimate(
        self, stamp: int, measurement: Array, correct: Correction | None
    ) -> tuple[Estimate, Array | None]:
        tracker, last = self.filter.tracker, self.filter.last_stamp
        if last is not None and (gap := (stamp - last) * 1e-9) > _GAP * self._scenario.dt:
            self._faults.count(topics.MEASUREMENT, "gap", f"{gap:.3f} s")
        if self._first_stamp is None:
            self._first_stamp = stamp
        self._elapsed = (stamp - self._first_stamp) * 1e-9

        outliers = tracker.outliers
        applied = self.filter.applied_input(stamp)
        estimate = self.filter.update(stamp, measurement, applied)
        if tracker.outliers > outliers:
            self._faults.count(topics.MEASUREMENT, "outlier", "far from every mode's prediction")
        if tracker.frozen:
            self._faults.count(topics.MEASUREMENT, "frozen", "it repeats the last, or a part does")
        if correct is not None:
            estimate = correct(self._elapsed, estimate)
        if detection := self._detections.observe(self._elapsed, estimate.mode):
            _log.warning("detected %s at %.2f s", detection["mode"], self._elapsed)
        return estimate, applied
