"""The scenario under which a ULog is replayed: given or fitted, and then adapted to the log."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.flight import motor_map_of
from jmls_mpc_ros.tools.replay.identification import fitted_scenario
from jmls_mpc_ros.tools.replay.identification.adaptation import Misfit, adapted, misfit_of
from jmls_mpc_ros.tools.replay.identification.fit import fit_flight, measurement_noise
from jmls_mpc_ros.tools.replay.identification.healthy_flight import HealthyFlight, healthy_flight
from jmls_mpc_ros.tools.replay.identification.hover_trial import why_it_cannot_hover
from jmls_mpc_ros.tools.replay.response import response_of
from jmls_mpc_ros.tools.replay.ulog.motors import thrust_curve
from jmls_mpc_ros.tools.replay.ulog.survey import PERIOD, UlogSurvey
from jmls_mpc_ros.tools.replay.unlocated import unlocated_scenario

_WRONG_LIFT = 0.15  # share of the weight, beyond which a given scenario's thrust is warned of


class Chosen(NamedTuple):
    """The scenario to replay under, and the account of it."""

    scenario: Scenario
    notes: list[str]
    fit: dict[str, Any] | None = None  # its quality, where it was fitted
    fitted_file: str = ""  # as fitted, before it was adapted


def scenario_for(
    survey: UlogSurvey, given: Scenario | None, overrides: Mapping[str, Any]
) -> Chosen:
    healthy = healthy_flight(survey)
    if given is None:
        chosen, misfit = _fitted(survey, healthy, overrides)
    elif healthy.is_enough:
        chosen, misfit = Chosen(given, []), _misfit(given, healthy, survey)
        _check_given(given, misfit, survey)
    else:
        short = "The flight is too short for the scenario's noise to be adapted to it."
        chosen, misfit = Chosen(given, [short]), None
    scenario, note = (
        adapted(chosen.scenario, misfit, overrides) if misfit else (chosen.scenario, "")
    )
    if not survey.located:
        scenario = unlocated_scenario(scenario)
    return chosen._replace(scenario=scenario, notes=[*chosen.notes, *filter(None, [note])])


def _fitted(
    survey: UlogSurvey, healthy: HealthyFlight, overrides: Mapping[str, Any]
) -> tuple[Chosen, Misfit | None]:
    log = survey.log
    rotors = survey.rotors
    assert rotors is not None  # as no scenario was given
    try:
        fit = fit_flight(healthy, rotors, survey.located)
    except InputError as error:
        lost = "" if healthy.stopped_at is None else " before a rotor seems to be lost"
        raise survey.refusal(f"cannot be fitted: {error}{lost}; give a scenario") from None
    document = fitted_scenario.fitted_document(
        fit, rotors, survey, measurement_noise(healthy), PERIOD
    )
    source = f"{log.path.stem}_fitted.yaml"
    scenario = Scenario(document, source, overrides)
    lifts = fit.full_thrust * healthy.lifts
    misfit = _misfit(Scenario(document, source), healthy._replace(lifts=lifts), survey)
    quality = fitted_scenario.fit_quality(fit, healthy, misfit, why_it_cannot_hover(scenario))
    log.contents.warnings += fitted_scenario.fit_warnings(fit, rotors, quality)
    notes = fitted_scenario.caveats(fit, rotors, survey.located)
    text = fitted_scenario.fitted_file(scenario, log.path.name, quality, notes)
    return Chosen(scenario, notes, quality, text), misfit


def _misfit(scenario: Scenario, healthy: HealthyFlight, survey: UlogSurvey) -> Misfit:
    response = response_of(scenario)
    assert response is not None  # it has motors
    return misfit_of(healthy, response, scenario.spec.model.latency, survey.located)


def _check_given(given: Scenario, misfit: Misfit, survey: UlogSurvey) -> None:
    log = survey.log
    if abs(misfit.lift - 1) > _WRONG_LIFT:
        log.contents.warn(
            f"under the scenario {given.name}, these commands would carry {misfit.lift:.0%} of the "
            "weight; check model.mass, thrust_max and the px4 section"
        )
    curve = thrust_curve(log)
    if "THR_MDL_FAC" in log.parameters and not np.isclose(motor_map_of(given).px4_curve, curve):
        log.contents.warn(f"the log's THR_MDL_FAC is {curve:.3g}; set px4.thr_mdl_fac to that")
