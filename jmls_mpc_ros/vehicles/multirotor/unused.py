"""The keys that would have no effect on a multirotor, given the rest of its scenario."""

from collections.abc import Iterator

import numpy as np

from jmls_mpc_ros.schema.nuisances import Nuisances
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.schema.unused import Unused, keys_of
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import CRUISE_SHARE
from jmls_mpc_ros.vehicles.multirotor.schema import DEFAULTS, MultirotorModel, RotorProperties
from jmls_mpc_ros.vehicles.multirotor.simulator.disturbances import KEY
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW

_OF_A_MOTOR = ("lag_up", "lag_down", "inertia", "speed_max")


def unused_in_model(model: MultirotorModel) -> Iterator[Unused]:
    for name in RotorProperties.model_fields:
        if all(name in rotor.model_fields_set for rotor in model.rotors):
            yield Unused(f"model.rotor.{name}", "every rotor gives its own")
    if model.failures.rotors == []:
        yield Unused("model.failures.partial", "model.failures.rotors is empty")
    if model.linear:
        reason = "model.linear is true, and the hover linearisation leaves it out"
        yield from keys_of("model", ("radius", "failures.test_thrust"), reason)
        for rotor in ("rotor", *(f"rotors.{index}" for index in range(len(model.rotors)))):
            yield from keys_of(f"model.{rotor}", _OF_A_MOTOR, reason)


def unused_in_flight(spec: Sections) -> Iterator[Unused]:
    """For the nonlinear multirotor."""
    simulation = spec.simulation
    if spec.estimator.initial_state is None:
        reason = "with no estimator.initial_state, a multirotor starts from its first measurement"
        yield Unused("estimator.initial_covariance", reason)
    cruise = CRUISE_SHARE * (spec.controller.speed_limit or DEFAULTS["controller"]["speed_limit"])
    if (spec.controller.path_speed or 0.0) > cruise:
        reason = f"controller.speed_limit allows no more than {cruise:g} m/s along a path"
        yield Unused("controller.path_speed", reason)
    if np.shape(spec.reference or []) == (RIGID_BODY,):
        others = [str(index) for index in range(3, RIGID_BODY) if index != YAW]
        yield from keys_of("reference", others, "a multirotor holds a position and a heading")
    if not simulation.paths and simulation.tunnel is None:
        yield Unused("simulation.land_at_end", "the simulation has no path and no tunnel")
    if simulation.switches == [] and simulation.initial_mode is None:
        reason = "it describes a rotor that a switch fails, and simulation.switches is empty"
        yield from keys_of("simulation.plant", ("keeps", "spin_down"), reason)
    for index, boulder in enumerate(simulation.boulders):
        if boulder.position is not None:
            yield Unused(f"simulation.boulders.{index}.ahead", "the boulder has a position")
    yield from _unused_nuisances(simulation.nuisances, spec.model.dt)


def _unused_nuisances(nuisances: Nuisances, period: float) -> Iterator[Unused]:
    if not nuisances.gyro_noise:
        yield Unused(f"{KEY}.gyro_noise_from", "gyro_noise is 0")
    if not round(nuisances.motion_delay / period):
        yield Unused(f"{KEY}.motion_delay", f"it rounds to no whole period of {period:g} s")
    for index, loss in enumerate(nuisances.thrust_losses):
        key = f"{KEY}.thrust_losses.{index}"
        if loss.rotors == []:
            yield Unused(key, "its list of rotors is empty; leave `rotors` out to weaken them all")
        elif loss.keeps == 1:
            yield Unused(key, "its rotors keep all of their thrust")
    for index, knock in enumerate(nuisances.knocks):
        if not (np.any(knock.acceleration) or np.any(knock.angular_acceleration)):
            yield Unused(f"{KEY}.knocks.{index}", "both of its accelerations are 0")
    for index, glitch in enumerate(nuisances.glitches):
        if not glitch.size:
            yield Unused(f"{KEY}.glitches.{index}", "its size is 0")
    for index, payload in enumerate(nuisances.payloads):
        if payload.mass_scale == 1:
            yield Unused(f"{KEY}.payloads.{index}", "its mass_scale is 1")
