"""The keys that a scenario gives and that have no effect in it, each with the reason.

They do no harm, so the file is still accepted. The rules here hold for every vehicle, and
`Vehicle.unused` adds each vehicle's own. A rule names a key that would have no effect, and need
not ask whether the file gives it.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jmls_mpc_ros.core.system import SAME_TIME
from jmls_mpc_ros.scenario.overrides import value_at
from jmls_mpc_ros.schema.fields import Section
from jmls_mpc_ros.schema.unused import Unused, keys_of
from jmls_mpc_ros.text import printable

if TYPE_CHECKING:
    from jmls_mpc_ros.scenario.scenario import Scenario

NO_EFFECT = "has no effect"
_START_KEYS = ("land_at", "fails_at", "gyro_noise_from")  # times at which something begins
_NODE_OF_SECTION = {"simulation": "simulator", "estimator": "estimator"}  # else the controller

_log = logging.getLogger("jmls_mpc_ros")


def unused_keys(scenario: "Scenario") -> dict[str, str]:
    """By key path, why it has no effect. The keys inside an entry that is named are left out."""
    spec = scenario.spec
    found: dict[str, str] = {}
    for key, reason in (
        *_after_the_end(spec.simulation, "simulation", scenario.steps * scenario.dt),
        *scenario.vehicle.unused(spec),
        *_of_the_controller(scenario),
        *_of_the_estimator(scenario),
        *_of_the_simulation(scenario),
    ):
        if is_given(scenario.document, key) and not any(
            f"{key}.".startswith(f"{named}.") for named in found
        ):
            found[key] = reason
    return found


def unused_in_all(trials: Iterable["Scenario"]) -> dict[str, str]:
    """The keys that have no effect in any of these scenarios."""
    seen = [(trial.document, unused_keys(trial)) for trial in trials]
    candidates = {key: reason for _, unused in seen for key, reason in unused.items()}
    return {
        key: reason
        for key, reason in candidates.items()
        if all(key in unused or not is_given(document, key) for document, unused in seen)
    }


def report_unused(name: str, unused: Mapping[str, str], *nodes: str) -> None:
    """Log a warning for each key; or with `nodes`, for the keys of those nodes' sections.

    Each section belongs to one node, so the nodes of a flight together report each key once.
    """
    for key, reason in unused.items():
        if not nodes or _NODE_OF_SECTION.get(key.partition(".")[0], "controller") in nodes:
            _log.warning("%s: %s %s: %s", printable(name), key, NO_EFFECT, reason)


def is_given(document: Mapping[str, Any], key: str) -> bool:
    """Whether the file asks for something with this key. `null`, `false` and 0 ask for nothing."""
    try:
        return bool(value_at(document, key))
    except LookupError:
        return False


def _after_the_end(section: Section, path: str, end: float) -> Iterator[Unused]:
    """Every entry with a `time`, at any depth, so that a new kind of event needs no rule."""
    for name, value in section:
        if name in ("time", *_START_KEYS) and value is not None and value > end - SAME_TIME:
            reason = f"it is at {value:g} s, and the run ends at {end:g} s"
            yield Unused(path if name == "time" else f"{path}.{name}", reason)
        elif isinstance(value, Section):
            yield from _after_the_end(value, f"{path}.{name}", end)
        elif isinstance(value, list):
            for index, entry in enumerate(value):
                if isinstance(entry, Section):
                    yield from _after_the_end(entry, f"{path}.{name}.{index}", end)


def _of_the_controller(scenario: "Scenario") -> Iterator[Unused]:
    controller = scenario.spec.controller
    among_modes = ("weight_floor", "mode_threshold", "recovery")
    if len(scenario.mode_names) == 1:
        reason = "the model has only one mode"
        yield from keys_of("controller", (*among_modes, "max_detection_delay"), reason)
    if controller.policy == "non_robust":
        yield from keys_of("controller", among_modes, "the policy non_robust plans for one mode")
    if not controller.reference_governor and scenario.spec.landing is None:
        yield Unused("controller.reference_margin", "controller.reference_governor is off")


def _of_the_estimator(scenario: "Scenario") -> Iterator[Unused]:
    spec = scenario.spec
    if spec.estimator.type != "oracle":
        reason = "it is the oracle's, and estimator.type is not oracle"
        yield Unused("estimator.detection_delay", reason)
    elif scenario.plant_size == len(scenario.system.state_names):  # else a filter gives the rest
        reason = "the oracle gives the true state and mode, in place of the filter's"
        of_filter = ("initial_state", "initial_covariance", "revision_rate", "outlier_gate")
        yield from keys_of("estimator", of_filter, reason)
        yield Unused("simulation.measurement_noise", reason)
        if spec.controller.risk is None:  # which tightens the barriers by both noises
            yield Unused("estimator.measurement_noise", reason)
            if spec.simulation.process_noise is not None:  # else the plant gets the estimator's
                yield Unused("estimator.process_noise", reason)


def _of_the_simulation(scenario: "Scenario") -> Iterator[Unused]:
    simulation = scenario.spec.simulation
    if simulation.duration is not None and simulation.duration < scenario.dt - SAME_TIME:
        reason = f"a run lasts at least one period, and model.dt is {scenario.dt:g} seconds"
        yield Unused("simulation.duration", reason)
    if not (scenario.true_process_noise.any() or scenario.true_measurement_noise.any()):
        yield Unused("simulation.noise_limit", "the simulation has no noise")
