"""What a replay found, gathered as it runs."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.core.detection import DetectionLog
from jmls_mpc_ros.core.tracker import Advice
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.simulation.summary import SUMMARY_FORMAT
from jmls_mpc_ros.tools.replay.diagnosis import diagnose
from jmls_mpc_ros.tools.replay.envelope import Envelope
from jmls_mpc_ros.tools.replay.flight import Flight
from jmls_mpc_ros.tools.replay.remarks import counted_remarks
from jmls_mpc_ros.tools.replay.shadow import RecordedCommand, Sample, shadow

_USUALLY_UNKNOWN = 0.1  # share of samples; commands begin a little after the measurements


class Outcome:
    """The plots' series and the summary's figures, in memory that does not grow with the log."""

    def __init__(self, flight: Flight) -> None:
        self.flight = flight
        scenario = flight.scenario
        inputs = len(scenario.system.input_names)
        self.beliefs = Envelope(len(scenario.mode_names))
        self.positions = Envelope(len(scenario.position_states))
        self.margins, self.horizons = Envelope(1), Envelope(1)
        self.recorded, self.recomputed, self.healths = (Envelope(inputs) for _ in range(3))
        self.advice: list[Advice] = []
        self.remarks: list[str] = []
        self._detections = DetectionLog(scenario.mode_names, scenario.initial_belief)
        self._health: Array | None = None
        self._statuses: Counter[str] = Counter()
        self._time = 0.0  # s, of the last sample
        self._unknown_inputs = self._outside = 0  # samples
        self._least_margin = math.inf
        self._furthest = ""  # when and where the margin was least
        self._belief_difference: float | None = None
        self._uncompared: Array | None = None  # the last recomputed command, until one is recorded
        self._compared = 0
        self._squared_difference = 0.0

    @property
    def samples(self) -> int:
        return self.beliefs.count

    def add_sample(self, sample: Sample) -> None:
        time, estimate, margin = sample.time, sample.estimate, sample.margin
        position = self.flight.scenario.position(estimate.state)
        self._outside += margin < 0
        if margin < min(self._least_margin, 0):
            self._furthest = f"at {time:.2f} s, at {np.round(position, 2).tolist()}"
        self._time = time
        self._least_margin = min(self._least_margin, margin)
        self._unknown_inputs += not sample.input_known
        self._detections.observe(time, estimate.mode)
        self.beliefs.add(time, estimate.belief)
        self.positions.add(time, position)
        self.margins.add(time, margin)
        if estimate.health is not None:
            self._health = estimate.health
            self.healths.add(time, estimate.health)
        if sample.recorded_belief is not None:
            difference = float(np.abs(estimate.belief - sample.recorded_belief).max())
            self._belief_difference = max(self._belief_difference or 0.0, difference)
        if (command := sample.command) is not None:
            self._statuses[command.status.value] += 1
            self.horizons.add(time, command.consensus_horizon)
            self.recomputed.add(time, command.input)
            self._uncompared = command.input

    def add_recorded(self, command: RecordedCommand) -> None:
        """The first recorded command after a control step is the flight's answer to its state."""
        self.recorded.add(command.time, command.input)
        if self._uncompared is not None:
            self._squared_difference += float(np.mean((command.input - self._uncompared) ** 2))
            self._compared += 1
            self._uncompared = None

    def check(self) -> None:
        """A belief that never saw a command would pass for a healthy flight."""
        flight = self.flight
        unknown = self._unknown_inputs
        if unknown == self.samples:
            problem = "no usable measurement"
            if self.samples:
                problem = "no usable command at the times of its measurements"
            one_clock = "; are their stamps on one clock?" if self.samples else ""
            cause = flight.contents.cause("skipped") or one_clock
            raise InputError(
                f"{flight.path} has {problem}, for the scenario {flight.scenario.name}{cause}",
                *flight.contents.describe(),
            )
        if unknown > 1 + _USUALLY_UNKNOWN * self.samples:
            flight.contents.warn(
                f"no recent command is known for {unknown} of {self.samples} samples; "
                "nothing can be detected in those"
            )

    def summary(self) -> dict[str, Any]:
        flight = self.flight
        onsets = flight.survey.onset_notes() if flight.survey else []
        difference = math.sqrt(self._squared_difference / max(self._compared, 1))
        return {
            "format": SUMMARY_FORMAT,
            "log": str(flight.path),
            "scenario": flight.scenario.name,
            "topics": flight.sources,
            "samples": self.samples,
            "samples_without_input": self._unknown_inputs,
            "duration": round(self._time, 9),
            **diagnose(flight.scenario, self._detections.detections, self._health, flight.survey),
            "doubts": flight.contents.doubts,
            "advice": self.advice,
            "min_margin": self._least_margin if math.isfinite(self._least_margin) else None,
            "steps": self.horizons.count,
            "status_counts": {status.value: self._statuses[status.value] for status in Status},
            "command_difference": difference if self._compared else None,
            "belief_difference": self._belief_difference,
            "fit": flight.fit,
            "notes": [*flight.notes, *onsets, *filter(None, [self._breach()]), *self.remarks],
            "warnings": list(flight.contents.warnings),
        }

    def _breach(self) -> str:
        """A take-off from below the safe set's floor would otherwise pass for a near crash."""
        if not self._outside:
            return ""
        return (
            f"The estimate is outside the scenario's safe set in {self._outside} of "
            f"{self.samples} samples, and furthest {self._furthest}."
        )


def replay(flight: Flight, show_progress: Callable[[float], None] | None = None) -> Outcome:
    """`show_progress` takes the number of samples done. Raises InputError if none is usable."""
    outcome = Outcome(flight)
    with counted_remarks() as remarks:
        for item in shadow(flight, outcome.advice.extend):
            if isinstance(item, RecordedCommand):
                outcome.add_recorded(item)
                continue
            outcome.add_sample(item)
            if show_progress and outcome.samples % 200 == 0:
                show_progress(min(outcome.samples, flight.measurements))
    outcome.remarks = remarks.lines()
    outcome.check()
    return outcome
