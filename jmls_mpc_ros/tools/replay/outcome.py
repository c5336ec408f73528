"""What a replay found, gathered as it runs."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.core.detection import Detection, DetectionLog
from jmls_mpc_ros.core.tracker import Advice
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.simulation.summary import SUMMARY_FORMAT
from jmls_mpc_ros.tools.replay.envelope import Envelope
from jmls_mpc_ros.tools.replay.flight import Flight
from jmls_mpc_ros.tools.replay.handled_loss import misread_rotors, with_handled_loss
from jmls_mpc_ros.tools.replay.last_lifts import LastLifts
from jmls_mpc_ros.tools.replay.remarks import counted_remarks
from jmls_mpc_ros.tools.replay.shadow import RecordedCommand, Sample, shadow
from jmls_mpc_ros.tools.replay.suspicions import WEAK

_USUALLY_UNKNOWN = 0.1  # share of samples; commands begin a little after the measurements


class Outcome:
    def __init__(self, flight: Flight) -> None:
        self.flight, scenario = flight, flight.scenario
        self.beliefs = Envelope(len(scenario.mode_names))
        self.positions, self.margins = Envelope(len(scenario.position_states)), Envelope(1)
        self.horizons = Envelope(1)
        self.recorded = Envelope(len(scenario.system.input_names))
        self.recomputed = Envelope(len(scenario.system.input_names))
        self._detections = DetectionLog(scenario.mode_names, scenario.initial_belief)
        self.healths = Envelope(len(scenario.system.input_names))
        self._health: Array | None = None
        self._last_lifts = LastLifts(scenario)
        self.advice: list[Advice] = []
        self.remarks: list[str] = []
        self._statuses: Counter[str] = Counter()
        self._unknown_inputs, self._time, self._least_margin = 0, 0.0, math.inf
        self._outside, self._furthest = 0, ""  # samples, and when and where the margin was least
        self._belief_difference: float | None = None
        self._uncompared: Array | None = None
        self._compared, self._squared_difference = 0, 0.0

    @property
    def samples(self) -> int:
        return self.beliefs.count

    def add_sample(self, sample: Sample) -> None:
        scenario, time, estimate = self.flight.scenario, sample.time, sample.estimate
        margin, position = sample.margin, scenario.position(estimate.state)
        self._outside += margin < 0
        if margin < min(self._least_margin, 0):
            self._furthest = f"at {time:.2f} s, at {np.round(position, 2).tolist()}"
        self._time, self._least_margin = time, min(self._least_margin, margin)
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
        self._last_lifts.add(command.time, command.input)
        if self._uncompared is not None:
            self._squared_difference += float(np.mean((command.input - self._uncompared) ** 2))
            self._compared, self._uncompared = self._compared + 1, None

    def check(self) -> None:
        """A belief that never saw a command would pass for a healthy flight."""
        flight, unknown = self.flight, self._unknown_inputs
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
        detections, note, idled = with_handled_loss(
            self._detections.detections, flight.handled_loss, flight.scenario
        )
        suspicions = [*filter(None, [idled]), *self._suspicions(detections)]
        difference = math.sqrt(self._squared_difference / max(self._compared, 1))
        return {
            "format": SUMMARY_FORMAT,
            "log": str(flight.path),
            "scenario": flight.scenario.name,
            "topics": flight.sources,
            "samples": self.samples,
            "samples_without_input": self._unknown_inputs,
            "duration": round(self._time, 9),
            "detections": detections,
            "suspicions": suspicions,
            "doubts": flight.contents.doubts,
            "health": self._last_health(),
            "advice": self.advice,
            "min_margin": self._least_margin if math.isfinite(self._least_margin) else None,
            "steps": self.horizons.count,
            "status_counts": {status.value: self._statuses[status.value] for status in Status},
            "command_difference": difference if self._compared else None,
            "belief_difference": self._belief_difference,
            "fit": flight.fit,
            "notes": [*flight.notes, *filter(None, [note, self._breach()]), *self.remarks],
            "warnings": [*flight.contents.warnings, *filter(None, [idled])],
        }

    def _breach(self) -> str:
        """A take-off from below the safe set's floor would otherwise pass for a near crash."""
        if not self._outside:
            return ""
        return (
            f"The estimate is outside the scenario's safe set in {self._outside} of "
            f"{self.samples} samples, and furthest {self._furthest}."
        )

    def _suspicions(self, detections: list[Detection]) -> list[str]:
        """Those that no detection accounts for."""
        health = [] if detections or self._health is None else self._health.tolist()
        weak = {rotor: share for rotor, share in enumerate(health) if share < WEAK}
        return [
            *(
                f"rotor {rotor + 1} ends with {share:.0%} of its thrust"
                for rotor, share in weak.items()
            ),
            *(
                text
                for text, rotors, (start, end), *_ in self.flight.suspicions
                if not weak.keys() & rotors
                and not any(start <= found["time"] <= end for found in detections)
            ),
        ]

    def _last_health(self) -> list[float | None] | None:
        """None for a rotor that is suspected but reads well, or idle and not known to be dead."""
        if self._health is None:
            return None
        loss, detections = self.flight.handled_loss, self._detections.detections
        suspicions = [each for each in self.flight.suspicions if not (each.recent and detections)]
        health = self._health.tolist()
        idle = [*self._last_lifts.idle_rotors(), *(loss.left_idle if loss else ())]
        unseen = {
            *(rotor for each in suspicions for rotor in each.rotors if health[rotor] > WEAK),
            *(rotor for rotor in idle if health[rotor]),
            *misread_rotors(detections, loss, self.flight.scenario).values(),
        }
        return [None if rotor in unseen else round(share, 3) for rotor, share in enumerate(health)]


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
