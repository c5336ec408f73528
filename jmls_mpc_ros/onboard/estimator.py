"""The estimator of a scenario."""

import math

from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.tracker import Advice, Estimate
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario

_LONGEST_INTERVAL = 100  # periods; a longer one is a pause, and no rate of measurement


class Estimator:
    """An IMM filter: a state, a belief over the scenario's modes, and the confirmed one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.tracker = scenario.vehicle.tracker(scenario)
        self._commands = CommandHistory(scenario.spec.model.latency)
        self._time = 0.0
        self._keeps_pace = False  # the last `dt` was between two measurements, and no pause

    def update(
        self, measurement: ArrayLike, last_input: ArrayLike | None = None, dt: float | None = None
    ) -> Estimate:
        """Fold in a measurement taken `dt` after the last (default: one control period).

        `last_input` is the command issued at the last measurement. None means that there was
        none or that it is unknown: the state is still tracked, and the belief is left alone.
        Raises ValueError for a wrong size or a value that is not finite, and changes nothing.
        It also raises ValueError for as long as a multirotor's measurements contradict themselves.
        """
        system = self._scenario.system
        measured = finite_vector(measurement, "the measurement", len(system.measurement_names))
        dt = self._checked_interval(dt)
        if last_input is not None:
            last_input = finite_vector(last_input, "the input", len(system.input_names))
        self._keeps_pace = self._time > 0 and dt <= _LONGEST_INTERVAL * system.dt
        estimate = self.track(measured, last_input, dt)
        if self.tracker.refusal:
            raise InputError(self.tracker.refusal)
        return estimate

    def track(self, measured: Array, last_input: Array | None, dt: float) -> Estimate:
        """`update` for the simulator, whose values need no check, and which goes on if refused."""
        if last_input is None:
            self._commands.clear()
        else:
            self._commands.add(self._time, last_input)
        known = self._commands.explains(self._time, self._time + dt)
        applied = self._commands.mean(self._time, self._time + dt) if known else None
        self._time += dt
        self._commands.forget_before(self._time)
        return self.tracker.update(measured, applied, dt)

    def advice(self) -> list[Advice]:
        """The keys of the scenario that the flight so far shows to be far off."""
        return self.tracker.advice()

    def _checked_interval(self, given: float | None) -> float:
        """A pause is bridged. A `dt` that is always as long as one is in another unit."""
        period = self._scenario.dt
        dt = period if given is None else float(given)
        if not 0 < dt < math.inf:
            raise InputError(f"dt is {dt}, and must be a time above 0")
        always_long = self._time > 0 and not self._keeps_pace and dt > _LONGEST_INTERVAL * period
        if always_long or math.isclose(dt, 1000 * period):
            raise InputError(
                f"dt is {dt:g}, which is {dt / period:.0f} periods of {period:g} s; "
                "give it in seconds"
            )
        return dt


class StampedEstimator:
    """The same filter for commands and measurements that arrive on their own times, in ns.

    The nodes and replay share it, so that a replay repeats the flight's arithmetic.
    """

    def __init__(self, scenario: Scenario, command_timeout: float = math.inf) -> None:
        self._scenario, self._command_timeout = scenario, command_timeout
        self.reset()

    def reset(self) -> None:
        """Start again, as when time turns back."""
        self.tracker = self._scenario.vehicle.tracker(self._scenario)
        self._commands = CommandHistory(self._scenario.spec.model.latency)
        self._origin: int | None = None
        self.last_stamp: int | None = None

    def add_command(self, stamp: int, command: Array) -> None:
        self._commands.add(self._seconds(stamp), command)

    def forget_commands(self) -> None:
        """Something else drives the vehicle now: the input is unknown until the next command."""
        self._commands.clear()

    def applied_input(self, stamp: int) -> Array | None:
        """The mean input since the last measurement; None when no recent command is known."""
        if self.last_stamp is None:
            return None
        start, end = self._seconds(self.last_stamp), self._seconds(stamp)
        since = self._commands.acting_since(end)
        if since is None or end - since > self._command_timeout:
            if since is not None:
                self._commands.forget_before(end, keep_acting=False)
            return None
        if not self._commands.explains(start, end):
            return None
        if not self._scenario.system.continuous:
            # A discrete plant holds one input for a whole step: the newest.
            return self._commands.segments(start, end)[-1][1]
        return self._commands.mean(start, end)

    def update(self, stamp: int, measurement: Array, applied: Array | None) -> Estimate:
        """Stamps must rise. `applied` is from `applied_input`, or from a record of it."""
        dt = 0.0 if self.last_stamp is None else (stamp - self.last_stamp) * 1e-9
        self.last_stamp = stamp
        self._commands.forget_before(self._seconds(stamp))
        return self.tracker.update(measurement, applied, dt)

    def _seconds(self, stamp: int) -> float:
        # A float of epoch seconds would lose the nanoseconds.
        if self._origin is None:
            self._origin = stamp
        return (stamp - self._origin) * 1e-9
