"""A scenario's guarantee, or the reason that it can have none."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.design import Design, Terms, TooLarge
from jmls_mpc_ros.core.guarantee.periods import Periods
from jmls_mpc_ros.core.guarantee.reach import largest_size
from jmls_mpc_ros.core.guarantee.search import Search
from jmls_mpc_ros.core.guarantee.stops import CannotRest
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.guarantee import GuaranteeSection
from jmls_mpc_ros.vehicles.settings import Settings

KEY = "controller.guarantee"
# The default horizon. A longer one covers more speed, and costs more time in a step.
_LONGER = 1.5  # times the controller's look-ahead
_SHORTEST = 15  # periods
_LONGEST = 45  # periods, unless the plant is small
_STOPPING_TIME = 3.0  # s, which a small plant gets
_CHEAP_ENTRIES = 450  # a plan's states and inputs, times its branches, up to which it is small
_MOST_WAITING = 50  # commands on their way; each one adds its inputs to the filter's state


def designed(section: GuaranteeSection, system: JumpLinearSystem, settings: Settings) -> Design:
    """Raises ScenarioError."""
    first, latency = int(settings.initial_belief.argmax()), settings.spec.model.latency
    if not len(settings.safe_set):
        raise ScenarioError("has nothing to guarantee; add rows to safe_set, or remove it", KEY)
    if latency > _MOST_WAITING * system.dt:
        raise ScenarioError(f"covers a latency of {_MOST_WAITING} periods; lengthen model.dt", KEY)
    design = Design(Periods(system, latency), settings.safe_set, _terms(section, system, settings))
    try:
        design.futures(first, may_jump=True)
        for successor in design.successors(first):
            design.futures(successor, may_jump=False)
    except CannotRest as error:
        raise ScenarioError(
            f"cannot bring the mode '{system.mode_names[error.args[0]]}' to rest in "
            f"{design.terms.horizon} periods. Raise its horizon; or if the inputs cannot steer a "
            "state that a wall depends on, take that mode out of model.transition",
            KEY,
        ) from None
    except TooLarge:
        problem = "needs too many rows; shorten its horizon or its delay, or list fewer modes"
        raise ScenarioError(problem, KEY) from None
    if not _covers_any_state(design, first):
        raise ScenarioError(f"covers no state at all; {_remedy(design, first)}", KEY)
    return design


def _covers_any_state(design: Design, first: int) -> bool:
    return Search(design.futures(first, may_jump=True), design.plant.inputs).has_any_state()


def _remedy(design: Design, first: int) -> str:
    def holds(share: float) -> bool:
        bounds = {name: share * getattr(design.terms, name) for name in ("disturbance", "error")}
        return _covers_any_state(design.changed(**bounds), first)

    if share := largest_size(holds, 1e-6, 1.0):
        return f"it would with a disturbance and measurement_error under {share:.2g} of these"
    return (
        "shorten its detection_delay, raise its horizon, or widen the walls or the inputs' range "
        "so that every mode can rest inside them"
    )


def _inputs_within(delay: float, system: JumpLinearSystem) -> int:
    """Those that act in a new mode before it is named. A jump inside a period adds that one's."""
    return max(math.ceil(delay / system.dt - 1e-6) + system.continuous, 1)


def _terms(section: GuaranteeSection, system: JumpLinearSystem, settings: Settings) -> Terms:
    first, estimator = int(settings.initial_belief.argmax()), settings.spec.estimator
    successors = int(np.count_nonzero(np.delete(system.transition[first], first)))
    delay = section.detection_delay
    if delay is None and successors > 1:
        if estimator.type != "oracle":
            raise ScenarioError(
                f"is needed, as '{system.mode_names[first]}' can jump to {successors} modes, which "
                "residuals may not tell apart; give the time within which the belief does",
                f"{KEY}.detection_delay",
            )
        delay = estimator.detection_delay
    inputs = _inputs_within(delay or 0.0, system)
    return Terms(
        section.horizon
        or _default_horizon(system, settings, successors * inputs if successors > 1 else 1),
        inputs,
        delay is not None,
        *(_bound(section, name, system) for name in ("disturbance", "measurement_error")),
    )


def _default_horizon(system: JumpLinearSystem, settings: Settings, branches: int) -> int:
    """Only a speed that can be shed within it is covered, so a fast loop gets more if cheap."""
    ahead = settings.spec.controller.horizon * settings.prediction_step / system.dt
    affordable = _CHEAP_ENTRIES // (len(system.state_names) + len(system.input_names)) // branches
    usual = min(max(round(_LONGER * ahead), _SHORTEST), _LONGEST)
    return max(usual, min(round(_STOPPING_TIME / system.dt), affordable))


def _bound(section: GuaranteeSection, name: str, system: JumpLinearSystem) -> Array:
    key = f"{KEY}.{name}"
    bound = shapes.vector(getattr(section, name), key, len(system.state_names), repeat=True)
    if bound.min() < 0:
        raise ScenarioError("is negative; give the largest size", key)
    return bound
