"""What the guarantee promises, and what it says when it cannot."""

import itertools

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.tools.check.cover import cover_findings

ON = {"controller.guarantee": True}
PLAIN = {"controller.defaults": "paper"}
EXACT = {
    "estimator.type": "oracle",
    "simulation.process_noise": 0,
    "simulation.measurement_noise": 0,
}
NOMINAL, WEAK = [1, 0], [0, 1]


def weakening(A, B, shares, **sections):
    """Between walls 10 away, its input keeps one of `shares` after the jump."""
    modes = [
        {"name": f"keeps_{share}", "A": A, "B": np.multiply(B, share)} for share in (1, *shares)
    ]
    transition = np.eye(len(modes))
    transition[0] = [1 - 0.01 * len(shares), *[0.01] * len(shares)]
    model = {"type": "linear", "dt": 1, "input_min": -1, "input_max": 1, "transition": transition}
    document = {
        "model": {**model, "modes": modes},
        "safe_set": [{"a": np.eye(len(A))[0], "min": -10, "max": 10, "gamma": 1}],
        "controller": {
            "defaults": "paper",
            "horizon": 5,
            "Q": np.eye(len(A))[0],
            "R": 0.01,
            "recovery": "all_modes",
        },
        "estimator": {"type": "oracle"},
    }
    return Scenario(document, "weakening", sections)


def rail(shares=(0.25,), **sections):
    return weakening([[1, 1], [0, 1]], [[0.5], [1]], shares, **sections)


def flight(start, jump, mode, duration=25):
    switches = [{"time": jump, "mode": mode}]
    return {"initial_state": start, "duration": duration, "switches": switches}


UNSAFE = {
    "cart_overshoot": lambda: jm.load_scenario(
        "cart", {**EXACT, **PLAIN, "reference": [1.5, 0], "simulation.initial_state": [-0.5, 0.5]}
    ),
    "rail_late_jump": lambda: rail(
        reference=[9, 0], simulation=flight([-9, 0], 5, "keeps_0.25")
    ).changed({"controller.horizon": 40}),
    "rendezvous_x0": lambda: jm.load_scenario(
        "spacecraft",
        {
            **EXACT,
            "model.modes.1.mean_motion": 0.101,
            "controller.reference_governor": True,
            "estimator.detection_delay": 50,
            "reference": [1, 1, 0],
            "simulation.initial_state": [0, 3.8, 0],
            "simulation.switches.0.time": 160,
        },
    ),
    "scalar_unstable": lambda: weakening(
        [[1.2]], [[1]], [0.5], reference=[4], simulation=flight([0], 8, "keeps_0.5")
    ),
}


def flown(scenario):
    return summarise(scenario, simulate(scenario))


class Cart:
    """The bundled one, with no noise, stepped by hand."""

    def __init__(self, guarantee=True, start=(0, 0), changes=None, **options):
        self.scenario = jm.load_scenario(
            "cart", {"controller.guarantee": guarantee, **(changes or {})}
        )
        self.controller = jm.Controller(self.scenario, **options)
        self.state, self.furthest = np.array(start, float), 0.0

    def run(self, steps, mode=0, belief=NOMINAL, **arguments):
        commands = []
        for _ in range(steps):
            commands.append(self.controller.step(self.state, belief, **arguments))
            self.state = self.scenario.system.dynamics.advance(self.state, commands[-1].input)[mode]
            self.furthest = max(self.furthest, abs(self.state[0]))
        return commands


def covered(commands):
    return all(command.guaranteed for command in commands)


@pytest.mark.parametrize("name", UNSAFE)
def test_where_the_policy_alone_leaves_the_set_it_stays_inside(name):
    alone, guarded = flown(UNSAFE[name]()), flown(UNSAFE[name]().changed(ON))
    assert not alone["safe"]
    assert alone["guarantee"] is None
    assert guarded["completed"]
    assert guarded["min_margin"] >= 0
    assert guarded["guarantee"] == {"covered_steps": guarded["steps"], "lapses": []}


@pytest.mark.parametrize("seed", range(3))
def test_the_spacecraft_is_covered_with_noise_and_its_own_estimator(seed):
    changes = {"simulation.seed": seed, "simulation.switches.0.time": 37 + 110 * seed}
    summary = flown(jm.load_scenario("spacecraft_guaranteed", changes))
    assert summary["guarantee"] == {"covered_steps": 40, "lapses": []}
    assert summary["min_margin"] >= 0
    assert summary["final_error"] < 0.3


def test_a_safe_wanted_input_is_passed_on_to_the_bit():
    cart = Cart()
    for step in range(100):
        wanted = [0.3 * np.cos(0.2 * step)]
        (command,) = cart.run(1, wanted=wanted)
        assert command.input.tolist() == wanted
        assert (command.guaranteed, command.status, command.detail) == (True, "optimal", "")


def test_full_input_at_a_wall_is_changed_only_near_it():
    cart = Cart(start=(-0.9, 0))
    commands = cart.run(80, wanted=[1.0])
    assert covered(commands)
    assert [command.input[0] for command in commands[:5]] == [1.0] * 5
    assert commands[-1].detail == "the wanted input was changed"
    assert 0.99 < cart.furthest <= 1
    assert max(abs(command.input[0]) for command in commands[-20:]) < 0.05  # no chatter


@pytest.mark.parametrize("scale", [1e-5, 1, 1e5])
@pytest.mark.parametrize("far_side", [{}, {"min": -1e9}])
def test_a_wall_is_reached_in_any_units_however_far_the_other_is(scale, far_side):
    changes = {
        "safe_set": [{"a": [1, 0], "max": scale, **far_side}],
        "model.modes.0.B": [[0.005 * scale], [0.1 * scale]],
        "model.modes.1.B": [[0.002 * scale], [0.04 * scale]],
    }
    cart = Cart(changes=changes)
    commands = cart.run(80, wanted=[1.0])
    assert {(command.guaranteed, command.status) for command in commands} == {(True, "optimal")}
    assert 0.99 * scale < cart.furthest <= scale


def test_a_change_that_is_for_the_horizon_and_not_a_wall_says_so():
    cart = Cart({"horizon": 10}, changes={"safe_set": [{"a": [1, 0], "max": 100}]})
    assert "controller.guarantee.horizon, 1 s" in cart.run(20, wanted=[1.0])[-1].detail


def test_a_wrong_first_measurement_is_allowed_for_in_the_commands_from_before_it():
    changes = {"model.latency": 2, "controller.guarantee.measurement_error": 0.01}
    controller = jm.Controller(weakening([[1.2]], [[1]], [0.5], **changes))
    state, waiting = 0.0, [0.0, 0.0]
    for step in range(30):
        command = controller.step([state + 0.01 * (-1) ** step], NOMINAL, wanted=[1.0])
        assert command.guaranteed
        waiting.append(command.input[0])
        state = 1.2 * state + waiting.pop(0)


def test_after_a_knock_a_belief_that_the_motion_does_not_bear_out_is_not_relied_on():
    stronger = {"model.modes.1.B": [[0.015], [0.3]], "controller.R": [1e9], "safe_set.0.gamma": 1}
    cart = Cart({"disturbance": 1e-3}, start=(-0.9, 0.5), changes=stronger)
    cart.run(2, wanted=[0.0])
    cart.state[1] += 0.1
    assert covered(cart.run(70, belief=WEAK, wanted=[0.0])[1:])
    assert cart.furthest <= 1


@pytest.mark.parametrize("wanted", [[np.nan], [np.inf], [1, 2], "full"])
def test_an_unusable_wanted_input_gives_way_to_the_policy(wanted):
    (command,), (own,) = Cart().run(1, wanted=wanted), Cart().run(1)
    assert command.guaranteed
    assert command.input == pytest.approx(own.input)
    assert "the policy's is used" in command.detail


def test_with_no_guarantee_a_wanted_input_is_ignored_and_it_says_so():
    (command,), (own,) = Cart(False).run(1, wanted=[-1]), Cart(False).run(1)
    assert (command.input, command.guaranteed) == (own.input, False)
    assert "needs controller.guarantee" in command.detail


def test_out_of_time_it_plays_the_stored_policy_through_a_jump():
    cart = Cart(clock=itertools.count().__next__)
    cart.run(7, wanted=[1.0])
    commands = cart.run(2, time_budget=0.5) + cart.run(60, mode=1, time_budget=0.5)
    assert covered(commands)
    assert {command.status for command in commands} == {"fallback"}
    assert cart.furthest <= 1
    assert abs(cart.state[1]) < 1e-6


def test_a_start_outside_the_region_is_left_to_the_policy_until_cover_can_begin():
    commands, own = (Cart(on, start=(0, 1.1)).run(30, reference=[0, 0]) for on in (True, False))
    assert not commands[0].guaranteed
    assert "outside the region" in commands[0].detail
    assert commands[0].input == own[0].input
    assert covered(commands[-10:])


def test_a_knock_past_the_bound_is_named_and_cover_resumes():
    cart = Cart({"disturbance": 1e-3})
    cart.run(3, reference=[0, 0])
    cart.state[1] += 0.2
    first, *rest = cart.run(10, reference=[0, 0])
    assert not first.guaranteed
    assert "past its bound: velocity is off by 0.2" in first.detail
    assert covered(rest)


def test_a_second_jump_drops_the_flag():
    cart = Cart()
    assert covered(cart.run(2, wanted=[0.2]) + cart.run(3, mode=1, belief=WEAK, wanted=[0.2]))
    _, second, *rest = cart.run(6, belief=WEAK, wanted=[-0.2])
    assert not second.guaranteed
    assert "a second jump" in second.detail
    assert covered(rest)


def test_a_false_alarm_drops_the_flag():
    cart = Cart({"detection_delay": 0.3})
    cart.run(2, wanted=[0.2])
    _, second = cart.run(2, belief=WEAK, wanted=[0.2])
    assert not second.guaranteed
    assert "false alarm" in second.detail
    assert covered(cart.run(3, wanted=[0.0]))


def test_a_belief_that_is_later_than_promised_drops_the_flag():
    guarantee = {"detection_delay": 2, "disturbance": 0.01}
    scenario = rail([0.5, 0.501], reference=[5, 0], simulation=flight([-5, 0], 1, "keeps_0.5"))
    for delay, lapses in ((2, False), (4, True)):
        changes = {"controller.guarantee": guarantee, "estimator.detection_delay": delay}
        found = flown(scenario.changed(changes))["guarantee"]["lapses"]
        assert bool(found) == lapses
    assert "not named within the detection delay" in found[0]["reason"]


def test_a_lost_state_is_not_covered_and_the_stored_plan_goes_on():
    cart = Cart()
    cart.run(7, wanted=[1.0])
    for _ in range(25):
        command = cart.controller.step([np.nan, 0], NOMINAL, wanted=[1.0])
        assert (command.status, command.guaranteed) == ("held", False)
        cart.state = cart.scenario.system.dynamics.advance(cart.state, command.input)[0]
        assert abs(cart.state[0]) <= 1
    assert covered(cart.run(5)[1:])


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("hexacopter", ON, "is for linear plants"),
        ("cart", {**ON, "safe_set": []}, "add rows to safe_set"),
        ("cart", {**ON, "model.modes.1.B": [[0], [0]]}, "cannot bring the mode 'weak' to rest"),
        ("cart", {"controller.guarantee.disturbance": 0.1}, "it would with a disturbance"),
        ("cart", {"controller.guarantee.disturbance": [1, 2, 3]}, "guarantee.disturbance"),
        ("cart", {"controller.guarantee.measurement_error": -1}, "is negative"),
        ("hexacopter_paper", {**ON, "estimator.type": "imm"}, "detection_delay: is needed"),
        ("hexacopter_paper", {"controller.guarantee.horizon": 400}, "too many rows"),
    ],
)
def test_what_cannot_be_covered_is_refused_with_a_remedy(name, changes, words):
    with pytest.raises(jm.ScenarioError, match=words):
        jm.load_scenario(name, changes)


def test_the_largest_delay_and_disturbance_that_check_gives_are_the_largest():
    scenario = rail([-1, 0.5], **{"simulation.initial_state": [6, 1.2], "controller.horizon": 14})

    def starts_covered(**guarantee):
        controller = jm.Controller(scenario.changed({"controller.guarantee": guarantee}))
        return controller.step([6, 1.2], [1, 0, 0]).guaranteed

    start, delay, disturbance = cover_findings(scenario.changed(ON))
    assert start.fine
    seconds, size = (float(finding.text.split()[3]) for finding in (delay, disturbance))
    assert starts_covered(detection_delay=seconds)
    assert not starts_covered(detection_delay=seconds + 1)
    assert starts_covered(disturbance=size)
    assert not starts_covered(disturbance=1.15 * size)


def test_check_warns_of_a_start_that_is_not_covered_and_of_unbounded_noise():
    scenario = jm.load_scenario("cart", {**ON, "simulation.initial_state": [0, 1.1]})
    warned = [finding.subject for finding in cover_findings(scenario) if not finding.fine]
    assert warned == ["guarantee", "disturbance", "simulated noise"]
