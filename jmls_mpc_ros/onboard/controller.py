"""The controller of a scenario."""

import logging
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from jmls_mpc_ros.core.command import Command
from jmls_mpc_ros.core.problem import Clock
from jmls_mpc_ros.geometry.points import as_points
from jmls_mpc_ros.onboard.clouds import returns_of
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.scenario.safe_set import SafeSetReader
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.navigator import Cloud

_log = logging.getLogger("jmls_mpc_ros")


class Controller:
    """Plans for every mode at once. Call `step` once per control period.

    `clock` measures the time budget, in seconds.
    """

    def __init__(self, scenario: Scenario, *, clock: Clock = time.perf_counter) -> None:
        self._engine = ControlEngine(scenario, clock)
        self._scenario, self._period, self._steps = scenario, scenario.dt, 0
        self._safe_sets = SafeSetReader(scenario.vehicle)
        if not self._engine.solver_choice.as_asked:
            _log.warning("the solver is %s", self._engine.solver_choice.text)

    def step(
        self,
        state: ArrayLike,
        belief: ArrayLike,
        reference: ArrayLike | None = None,
        time_budget: float | None = None,
        covariance: ArrayLike | None = None,
        wanted: ArrayLike | None = None,
        health: ArrayLike | None = None,
    ) -> Command:
        """The input to apply now. Never raises: with unusable arguments, the status is `held`.

        `reference` replaces the scenario's for this step. A linear plant's may have a row for each
        of x_1..x_H. `time_budget` is in seconds. `covariance` is the estimate's, for
        `controller.risk`. `wanted` is the caller's own input, which `controller.guarantee` changes
        as little as safety needs. `health` is each rotor's share of its thrust.
        """
        now = self._steps * self._period
        self._steps += 1
        if time_budget is None:
            self._engine.navigator.catch_up()  # so a loop that outruns real time repeats exactly
        command = self._engine.step(
            now, state, belief, reference, time_budget, covariance, wanted=wanted, health=health
        )
        self._engine.commands.add(now, command.input.copy())  # the caller may edit its own
        self._engine.navigator.look_ahead(here=False)
        return command

    def set_safe_set(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Rows as in a file's `safe_set`, in place of all the last ones, from the next step on.

        Raises ValueError, and then keeps the last ones.
        """
        self._engine.set_safe_set(self._safe_sets.read(rows))

    def set_dynamics(
        self, mode: str, A: ArrayLike, B: ArrayLike | None = None, c: ArrayLike | None = None
    ) -> None:
        """Plan a linear mode by x+ = A x + B u + c over a prediction step, from the next step on.

        Each is given once, or for each of the H steps. `A` may be a `StateSpace`, with no `B`.
        Raises ValueError, and then keeps the last ones.
        """
        self._engine.set_dynamics(self._scenario.mode_index(str(mode)), A, B, c)

    def land(self) -> None:
        """Land below, from the next step on. Raises ScenarioError with no `landing` section."""
        self._engine.land()

    def set_obstacles(self, points: ArrayLike) -> None:
        """N x 3, in the world, in place of the last ones. Regions are grown in this call.

        Rows that are not finite are dropped. A cloud that has only those, or a scan that is
        starved, stops the vehicle until a good one comes, and `Command.detail` says why.
        Raises ValueError, and then keeps the last ones.
        """
        given, navigator = as_points(points, "the cloud"), self._engine.navigator
        self._engine.take_cloud(Cloud(partial(returns_of, given), slots=len(given)))
        navigator.catch_up()
        navigator.look_ahead(here=True)

    def set_path(self, points: ArrayLike, speed: float | None = None) -> None:
        """N x 3, followed in order, at up to `speed`, while `step` is given no reference.

        An empty path stops the vehicle. Raises ValueError, and then keeps the last one.
        """
        navigator = self._engine.navigator
        navigator.follow(navigator.route(points, speed))
