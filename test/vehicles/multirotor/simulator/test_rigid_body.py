from dataclasses import replace

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.multirotor.simulator.landing_gear import LandingGear
from jmls_mpc_ros.vehicles.multirotor.simulator.rigid_body import RigidBody, TrueVehicle

VEHICLE = TrueVehicle(
    mass=2.0,
    inertia=np.diag([0.03, 0.05, 0.09]),
    gravity=9.81,
    drag=0.0,
    angular_drag=0.0,
    rotor_positions=np.array([[0.2, 0, 0], [-0.2, 0, 0]]),
    rotor_axes=np.array([[0, 0, 1.0], [0, 0, 1.0]]),
    yaw_per_thrust=np.array([0.0, 0.0]),
    momentum=np.zeros(2),
    lag_up=np.zeros(2),
    lag_down=np.zeros(2),
)


def fly(
    vehicle, duration, command=(0, 0), state=None, motors=(0, 0), force=(0, 0, 0), delivered=(1, 1)
):
    body = RigidBody(
        vehicle, np.zeros(12) if state is None else np.array(state, float), np.array(motors, float)
    )
    body.advance(duration, *(np.array(values, float) for values in (command, delivered, force)))
    return body


def test_free_fall_with_drag_and_wind():
    state = fly(replace(VEHICLE, drag=0.5), 2.0, force=(1, 0, 0)).state()
    terminal = np.array([1, 0, -2 * 9.81]) / 0.5
    np.testing.assert_allclose(state[6:9], terminal * (1 - np.exp(-0.5)), atol=1e-9)
    np.testing.assert_allclose(state[:3], terminal * (2 - 4 * (1 - np.exp(-0.5))), atol=1e-9)


def test_thrust_follows_the_tilted_body():
    state = fly(VEHICLE, 1.0, command=(5, 5), state=[0, 0, 0, 0, 0.3, np.pi / 2, *[0] * 6]).state()
    np.testing.assert_allclose(state[6:9], [0, 5 * np.sin(0.3), 5 * np.cos(0.3) - 9.81], atol=1e-9)


def test_losing_the_front_rotor_pitches_the_nose_down():
    state = fly(VEHICLE, 0.2, command=(1, 1), delivered=(0, 1)).state()
    np.testing.assert_allclose(state[[4, 10]], [4 * 0.2**2 / 2, 4 * 0.2], atol=1e-9)


def test_rotor_drag_turns_the_body():
    vehicle = replace(VEHICLE, yaw_per_thrust=np.array([-0.016, -0.016]))
    assert fly(vehicle, 1.0, command=(3, 3)).state()[11] == pytest.approx(-0.096 / 0.09)


def test_motors_lag_by_their_own_constant_up_and_down():
    vehicle = replace(VEHICLE, lag_up=np.full(2, 0.01), lag_down=np.full(2, 0.04))
    motors = fly(vehicle, 0.02, command=(2, 0), motors=(1, 1)).motors
    np.testing.assert_allclose(motors, [2 - np.exp(-2), np.exp(-0.5)], atol=1e-7)


def test_a_tumbling_body_conserves_angular_momentum_and_energy():
    inertia = np.array([[0.03, 0.004, 0], [0.004, 0.05, -0.002], [0, -0.002, 0.09]])

    def invariants(state):
        momentum = inertia @ state[9:]
        energy = state[9:] @ momentum / 2 + state[6:9] @ state[6:9] + 2 * 9.81 * state[2]
        return [*euler2mat(*state[3:6], "sxyz") @ momentum, energy]

    start = np.array([0, 0, 0, 0.2, -0.4, 1.0, 1, 0, 3, 0.5, 6.0, -1.0])
    end = fly(replace(VEHICLE, inertia=inertia), 5.0, state=start).state()
    assert np.abs(end[9:] - start[9:]).max() > 0.5
    np.testing.assert_allclose(invariants(end), invariants(start), atol=1e-6)


@pytest.mark.parametrize("lag", [0, 0.03])
def test_the_frame_and_its_rotors_together_conserve_angular_momentum(lag):
    rotors = {"rotor_positions": np.zeros((2, 3)), "momentum": np.array([0.05, -0.02])}
    vehicle = replace(VEHICLE, **rotors, lag_up=np.full(2, lag), lag_down=np.full(2, lag))

    def momentum(state, motors):
        own = vehicle.inertia @ state[9:] + [0, 0, vehicle.momentum @ np.sqrt(motors)]
        return euler2mat(*state[3:6], "sxyz") @ own

    start = np.array([0, 0, 0, 0.2, -0.4, 1.0, 0, 0, 0, 0.5, 1.0, -1.0])
    body = fly(vehicle, 1.0, command=(9, 1), state=start, motors=(1, 4))
    assert body.state()[11] < -2  # the counter-clockwise rotor has sped up
    np.testing.assert_allclose(
        momentum(body.state(), body.motors), momentum(start, [1, 4]), atol=1e-3
    )


def test_a_tilted_rotor_pushes_along_its_axis():
    vehicle = replace(VEHICLE, rotor_axes=np.array([[0.6, 0, 0.8], [0.6, 0, 0.8]]))
    state = fly(vehicle, 1.0, command=(5, 5), state=[0, 0, 0, 0, 0, np.pi / 2, *[0] * 6]).state()
    np.testing.assert_allclose(state[6:9], [0, 3, 4 - 9.81], atol=1e-9)


def test_rotor_drag_slows_a_slide_and_a_spin_but_not_a_climb():
    vehicle, start = replace(VEHICLE, rotor_drag=0.03), [0] * 6 + [1, 0, 1, 0, 0, 2]
    state = fly(vehicle, 1.0, command=(9.81, 9.81), state=start).state()
    drag = 0.03 * 2 * 9.81
    expected = [np.exp(-drag / 2), 1, 2 * np.exp(-drag * 0.2**2 / 0.09)]
    np.testing.assert_allclose([np.hypot(*state[6:8]), state[8], state[11]], expected, rtol=1e-3)


def test_a_dropped_spinning_body_comes_to_rest_on_its_legs():
    vehicle = replace(VEHICLE, legs=LandingGear(-0.1, VEHICLE.mass, VEHICLE.inertia))
    state = fly(vehicle, 2.0, state=[0, 0, 0, 0.1, -0.1, 0, 0.3, 0, 0, 0, 0, 10]).state()
    np.testing.assert_allclose(state[[2, 3, 4, *range(6, 12)]], [-0.104, *[0] * 8], atol=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_native_flight_and_landing_match_the_python_ones(seed, monkeypatch):
    random, count = np.random.default_rng(seed), 3 + seed
    inertia = np.diag([0.03, 0.05, 0.07]) + 0.002 * (1 - np.eye(3))
    axes = [0, 0, 1] + 0.1 * random.standard_normal((count, 3))
    vehicle = TrueVehicle(
        *(2.0, inertia, 9.81, 0.2, 0.01),
        rotor_positions=0.2 * random.standard_normal((count, 3)),
        rotor_axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
        yaw_per_thrust=random.choice([-0.016, 0.016], count),
        momentum=random.choice([-0.02, 0.02], count),
        lag_up=random.uniform(0, 0.05, count) * (seed > 0),
        lag_down=random.uniform(0, 0.05, count),
        rotor_drag=0.03 * (seed % 2),
        legs=LandingGear(-0.15, 2.0, inertia),
    )
    start = random.standard_normal(12) * [1, 1, 0, 0.2, 0.2, 1, 1, 1, 0, 1, 1, 5]
    steps = [
        (
            random.uniform(0, 0.03),
            random.uniform(-1, 3, count),
            random.random(count),
            push[:3],
            push,
        )
        for push in random.standard_normal((25, 6))
    ]

    def flown():
        body, states = RigidBody(vehicle, start, np.ones(count)), []
        for step in steps:
            body.advance(*step)
            states.append([*body.state(), *body.motors])
        return np.array(states)

    assert motion.COMPILED is not None
    native = flown()
    monkeypatch.setattr(motion, "COMPILED", None)
    np.testing.assert_allclose(native, flown(), rtol=0, atol=1e-9)
    assert np.diff(native[:, 8]).max() > 0.2  # the ground has pushed back
