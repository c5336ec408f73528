"""Bags of every kind of topic, through the estimator and controller."""

import os
import shutil
import tracemalloc
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.tools.replay.envelope import Envelope
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.replay.shadow import Sample, shadow
from jmls_mpc_ros.tools.replay.timeline import Event, instants
from jmls_mpc_ros.tools.report.replay_report import headline
from support import made_logs
from support.made_logs import EPOCH, STORAGES, our_records, record, vector, write_bag

MOTORS = [3, 1, 6, 2, 5, 4]


@pytest.fixture(scope="module")
def flown():
    return made_logs.hexacopter(rotor=2, at=0.8, duration=1.6)


@pytest.fixture(scope="module")
def cart():
    return made_logs.fly("cart", {})


def outcome_of(folder, records, scenario="hexacopter", overrides=None, remappings=()):
    bag = write_bag(folder / f"bag_{len(list(folder.iterdir()))}", records)
    return replay(open_flight(bag, scenario, overrides, remappings))


def summary_of(*arguments, **options):
    return outcome_of(*arguments, **options).summary()


def assert_found_on_time(outcome, laps=1):
    """Gives the summary."""
    summary, (times, beliefs) = outcome.summary(), outcome.beliefs.line()
    assert [found["mode"] for found in summary["detections"]][::2] == ["rotor_2_failed"] * laps
    assert 0.8 < times[beliefs[:, 2] > 0.9][0] <= 0.9
    assert 0.8 < summary["detections"][0]["time"] <= 0.8 + 0.3
    return summary


def test_odometry_gives_what_measurements_give_and_twice_the_same(tmp_path, flown):
    measured = assert_found_on_time(outcome_of(tmp_path, our_records(flown)))
    again = replay(open_flight(tmp_path / "bag_0", "hexacopter")).summary()
    odometry = summary_of(tmp_path, our_records(flown, "/uav/odom", form=made_logs.odometry))
    assert measured["health"] == pytest.approx([1, 0, 1, 1, None, 1], abs=0.15)  # rotor 5 is idle
    assert again == measured
    assert odometry["detections"] == measured["detections"]
    assert odometry["min_margin"] == pytest.approx(measured["min_margin"], abs=1e-9)
    assert (measured["samples"], measured["warnings"]) == (80, [])


def test_odometry_with_no_twist_is_named_and_proves_nothing(tmp_path, flown):
    def keeping(count):
        def form(stamp, state):
            return made_logs.odometry(stamp, np.pad(state[:count], (0, 12 - count)))

        return our_records(flown, "/odometry", form=form)

    with pytest.raises(ValueError, match=r"its twist, .* is exactly zero"):
        summary_of(tmp_path, keeping(6))
    assert "body rates" in summary_of(tmp_path, keeping(9))["doubts"][0]


def test_a_velocity_in_the_world_is_named_or_read_as_told(tmp_path):
    start = {"simulation.initial_state": [0, 0, 0, 0, 0, 2, *[0] * 6], "reference": [0.7, 0.7, 0]}
    flown = made_logs.fly("hexacopter", {**start, "simulation.duration": 1.6})

    def in_the_world(stamp, state):
        made = made_logs.odometry(stamp, state)
        made.twist.twist.linear = type(made.twist.twist.linear)(*state[6:9])
        return made

    bag = write_bag(tmp_path / "bag", our_records(flown, "/odometry", form=in_the_world))
    misread = replay(open_flight(bag, "hexacopter")).summary()
    assert any("--twist-frame" in warning for warning in misread["warnings"])
    assert replay(open_flight(bag, "hexacopter", twist_frame="mixed")).summary()["warnings"] == []


def test_a_rotor_that_idled_until_the_landing_has_no_health(tmp_path):
    landed = made_logs.fly("hexacopter_landing", {"simulation.switches.0.mode": "rotor_1_failed"})
    assumed = [
        record("/estimator_input", stamp, vector(stamp, thrusts))
        for stamp, thrusts in zip(
            made_logs.stamps_of(landed), [[], *landed.thrusts[:-1]], strict=True
        )
    ]
    records = [*our_records(landed), *assumed]
    summary = summary_of(tmp_path, records, "hexacopter_landing")
    assert summary["health"] == pytest.approx([0, 1, 1, None, 1, 1], abs=0.15)


def test_a_breach_is_noted_with_its_time_and_place(tmp_path):
    healthy = made_logs.hexacopter(duration=1.6)
    assert not any(
        "outside" in note for note in summary_of(tmp_path, our_records(healthy))["notes"]
    )
    beyond = healthy.measurements.copy()
    beyond[:, 0] += 3 - beyond[:, 0].mean()
    summary = summary_of(tmp_path, our_records(healthy._replace(measurements=beyond)))
    (note,) = [note for note in summary["notes"] if "outside the scenario's safe set" in note]
    assert "in 80 of 80 samples" in note
    assert f"s, at [{round(1 - summary['min_margin'], 2)}, " in note


@pytest.mark.parametrize("storage", ["mcap", "db3"])
def test_px4_topics_are_read_across_clocks_and_motor_order(tmp_path, flown, storage):
    records = made_logs.px4_records(flown, MOTORS, stray=(0, 20, 21))
    bag = write_bag(tmp_path / "bag", records, storage)
    summary = replay(open_flight(bag, "hexacopter", {"px4.motors": MOTORS})).summary()
    assert [found["mode"] for found in summary["detections"]] == ["rotor_2_failed"]
    assert summary["samples"] == 77
    assert "skipped 3 of 80 messages on /fmu/out/vehicle_odometry" in summary["warnings"][0]
    with pytest.raises(InputError, match=r"px4\.motors"):
        open_flight(bag, "hexacopter")


def test_a_reset_of_the_odometry_is_not_a_failure(tmp_path):
    healthy, records = made_logs.hexacopter(duration=1.6), []
    for index, stamp in enumerate(made_logs.stamps_of(healthy)):
        state = healthy.measurements[index] + (index >= 40) * np.eye(12)[8]
        odometry = made_logs.odometry(stamp, state)
        odometry.pose.covariance[0] = np.inf if index == 40 else 0
        records.append(record("/odometry", stamp, odometry))
        records.append(record("/control", stamp, vector(stamp, healthy.thrusts[index])))
    flight = open_flight(write_bag(tmp_path / "bag", records), "hexacopter")
    samples = [item for item in shadow(flight) if isinstance(item, Sample)]
    # The estimate is carried on over the delay that is learnt.
    climb = healthy.measurements[40, 8] + 1
    assert samples[40].estimate.state[8] == pytest.approx(climb, abs=1e-3)
    assert min(sample.estimate.belief[0] for sample in samples) > 0.9


def test_two_vehicles_need_a_choice_and_are_never_mixed(tmp_path, flown):
    healthy = made_logs.hexacopter(duration=1.6)
    records = our_records(healthy, "/a/measurement", "/a/control")
    records += our_records(flown, "/b/measurement", "/b/control")
    with pytest.raises(InputError, match="has /a/measurement and /b/measurement; choose"):
        summary_of(tmp_path, records)
    assert_found_on_time(outcome_of(tmp_path, records, remappings=["measurement:=/b/measurement"]))
    with pytest.raises(InputError, match="no commands to go with /a/measurement"):
        summary_of(tmp_path, [r for r in records if r[0] in ("/a/measurement", "/b/control")])


@pytest.mark.parametrize(
    ("remapping", "problem"),
    [
        ("speed:=/y", "is not NAME:=TOPIC"),
        ("measurement:=/z", "no messages on the remapped topic"),
        ("odometry:=/y", "odometry takes nav_msgs/msg/Odometry"),
    ],
)
def test_a_wrong_remapping_is_explained(tmp_path, cart, remapping, problem):
    with pytest.raises(InputError, match=problem):
        summary_of(tmp_path, our_records(cart, "/y", "/u"), "cart", remappings=[remapping])


def test_a_remapping_may_be_written_either_way_round(tmp_path, cart):
    records, remappings = our_records(cart, "/y", "/u"), ["measurement:=/y", "/u:=control"]
    assert summary_of(tmp_path, records, "cart", remappings=remappings)["samples"] == 50


def test_time_turning_back_starts_afresh(tmp_path, flown):
    summary = assert_found_on_time(outcome_of(tmp_path, our_records(flown) * 2), laps=2)
    first, _, second = summary["detections"]
    assert second["time"] == pytest.approx(first["time"] + 1.6)
    assert summary["samples"] == 160


def test_unusable_messages_are_counted(tmp_path, cart):
    records = our_records(cart)
    records[10] = record("/measurement", EPOCH, vector(EPOCH, [np.nan, 0]))
    records[20] = (*records[20][:3], b"\x00\x01\x00\x00rubbish")
    summary = summary_of(tmp_path, [*records, records[-2]], "cart")
    assert summary["samples"] == 48
    assert [text.split(": ")[1] for text in summary["warnings"]] == [
        "it has a value that is not finite",
        "its bytes are not a sensor_msgs/msg/JointState",
        "it repeats a stamp",
    ]


def test_a_log_that_could_show_nothing_does_not_pass_for_healthy(tmp_path, cart):
    with pytest.raises(InputError, match=r"(?s)no usable measurement.*2 values, expected 12"):
        summary_of(tmp_path, our_records(cart))
    elsewhen = our_records(cart)[::2] + our_records(cart, start=0)[1::2]
    with pytest.raises(InputError, match="no usable command"):
        summary_of(tmp_path, elsewhen, "cart")
    stamp = made_logs.stamps_of(cart)[25]
    handed_over = [*our_records(cart)[:50], record("/control", stamp, vector(stamp, []))]
    summary = summary_of(tmp_path, handed_over + our_records(cart)[50::2], "cart")
    assert "no recent command is known for 25 of 50 samples" in summary["warnings"][0]
    assert headline({**summary, "detections": []}).endswith("but 50% of it has no known command")


@pytest.fixture(scope="module")
def cart_bags(tmp_path_factory, cart):
    folder = tmp_path_factory.mktemp("bags")
    records = [made_logs.scenario_record(cart.scenario), *our_records(cart)]
    return [
        write_bag(folder / str(index), records, storage, 2, compression)
        for index, (storage, compression) in enumerate(STORAGES)
    ]


@settings(max_examples=20)
@given(data=st.data(), share=st.integers(0, 999))
def test_a_cut_bag_gives_a_result_or_a_clear_error(cart_bags, tmp_path_factory, data, share):
    whole = data.draw(st.sampled_from(cart_bags))
    folder = shutil.copytree(whole, tmp_path_factory.mktemp("cut") / "bag")
    file = sorted(folder.iterdir())[data.draw(st.integers(0, 2))]
    os.truncate(file, file.stat().st_size * share // 1000)
    try:
        summary = replay(open_flight(folder)).summary()
    except InputError as error:
        told = str(error)
    else:
        told = "\n".join(summary["warnings"])
        if summary["samples"] == 50:
            return
    assert file.name in told


def test_memory_does_not_grow_with_the_log():
    def peak(count):
        events = (Event(10**7 * index, topics.MEASUREMENT, np.zeros(12)) for index in range(count))
        tracemalloc.start()
        plotted = Envelope(12)
        ordered = instants(events, pytest.fail)
        deque((plotted.add(stamp, values["measurement"]) for stamp, values, _ in ordered), 0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert plotted.count == count
        return most

    assert peak(20_000) < 1.1 * peak(5_000)


def test_a_plot_of_a_long_log_keeps_a_single_spike():
    plotted = Envelope(1)
    for index in range(10_000):
        plotted.add(index / 100, -1.0 if index == 7_777 else 1.0)
    times, values = plotted.line()
    assert len(times) <= 4096
    assert values.min() == -1
    assert times[values.argmin()] == pytest.approx(77.77, abs=0.1)
