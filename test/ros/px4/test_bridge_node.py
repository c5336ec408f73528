"""The bridge as a process, in a ROS domain and PX4 namespace of the test's own."""

import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from numpy.testing import assert_allclose
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from jmls_mpc_ros.onboard.diagnostics import Level
from jmls_mpc_ros.onboard.odometry import follows_reset, measurement_from_odometry
from jmls_mpc_ros.onboard.px4.topic_names import TopicNames
from jmls_mpc_ros.onboard.topics import stamp_of, status_values
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message, vector_message

pytestmark = pytest.mark.nodes

px4 = pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")

SCENARIO = "hexacopter_px4_sih"
PX4_IN = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
PX4_OUT = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
THRUSTS = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
OFFBOARD, RETURN, LAND = (6, 0), (4, 5), (4, 6)


def topic(name, message_type):
    return TopicNames("bench").full_name(name, getattr(message_type, "MESSAGE_VERSION", 0))


class Rig:
    """Publishes what PX4 and the controller would, and keeps what the bridge sends."""

    def __init__(self, bench, executable="px4_bridge_node", **parameters):
        self.bench, node = bench, bench.node
        self.odometry = px4.VehicleOdometry(
            pose_frame=1, velocity_frame=1, position=[0.2, 0.4, -2.0], q=[1.0, 0.0, 0.0, 0.0]
        )
        self.mode = px4.VehicleControlMode(flag_armed=True, flag_control_allocation_enabled=True)
        self.land = px4.VehicleLandDetected()
        self.flags, self.status = px4.FailsafeFlags(), {}
        self.controller_runs, self.px4_runs = executable == "px4_bridge_node", True
        reports = {
            "vehicle_odometry": self.odometry,
            "vehicle_control_mode": self.mode,
            "vehicle_land_detected": self.land,
            "failsafe_flags": self.flags,
            "vehicle_status": px4.VehicleStatus(system_id=7),
        }
        self._reports = [
            (node.create_publisher(type(message), topic(name, type(message)), PX4_OUT), message)
            for name, message in reports.items()
        ]
        self._control = node.create_publisher(JointState, "control", 10)
        self._status = node.create_publisher(DiagnosticArray, "controller_status", 10)
        self.motors = self._from_bridge("actuator_motors", px4.ActuatorMotors)
        self.heartbeats = self._from_bridge("offboard_control_mode", px4.OffboardControlMode)
        self.commands = self._from_bridge("vehicle_command", px4.VehicleCommand)
        self.converted = bench.listen(Odometry, "odometry")
        self.applied = bench.listen(JointState, "applied_control")
        self.goals = bench.listen(PoseStamped, "goal")
        self._diagnostics = bench.listen(DiagnosticArray, "/diagnostics")
        self._engage = node.create_client(SetBool, "engage")
        self._published, self.northward = 0, 0.0
        node.create_timer(0.02, self._publish)
        defaults = {
            "scenario": SCENARIO,
            "overrides": "px4.motors=[5,1,4,6,2,3];px4.reversible=[2,5]",
            "px4_namespace": "bench",
            "system_id": 7,
            "safe_mode": "return",
            "timeout": 1,  # long, so that a busy computer is not taken for a dead controller
        }
        self.process = bench.start(executable, **{**defaults, **parameters})

    def _from_bridge(self, name, message_type):
        return self.bench.listen(message_type, topic(name, message_type), PX4_IN)

    def _publish(self):
        now = time.monotonic_ns() // 1000
        self.odometry.timestamp_sample += now - (self._published or now)
        self.odometry.position[0], self._published = 0.2 + 1e-7 * (now % 7), now  # it is live
        self.odometry.velocity[0] = self.northward + 1e-7 * (1 + now % 7)
        self.odometry.velocity[2] = round(self.odometry.velocity[2]) + 1e-9 * (1 + now % 997)
        for publisher, message in self._reports if self.px4_runs else ():
            publisher.publish(message)
        if self.controller_runs:
            now = self.bench.now()
            values = {"status": "optimal", "barrier_margin": 0.5, "estimate_age": 0.0} | self.status
            self._control.publish(vector_message(now, [], THRUSTS))
            self._status.publish(diagnostic_message(now, "", Level.OK, "", values))

    def wait_for_diagnostic(self, *texts):
        def found():
            reports = (f"{m.status[0].message} {status_values(m)}" for m in self._diagnostics)
            return any(all(text in report for text in texts) for report in reports)

        self._diagnostics.clear()
        self.bench.wait_until(found)

    def next_odometry(self, condition=lambda _: True):
        self.converted.clear()
        self.bench.wait_until(lambda: any(map(condition, self.converted)))
        return next(filter(condition, self.converted))

    def engage(self, wanted=True):
        self.bench.wait_until(self._engage.service_is_ready)
        future = self._engage.call_async(SetBool.Request(data=wanted))
        self.bench.wait_until(future.done)
        return future.result()

    def switch(self, offboard):
        self.mode.flag_control_offboard_enabled = offboard
        self.mode.flag_control_allocation_enabled = not offboard

    def requested_modes(self):
        return {(command.param2, command.param3) for command in self.commands}

    def assert_silent(self):
        self.wait_for_diagnostic("'released'")
        self.motors.clear()
        self.heartbeats.clear()
        self.wait_for_diagnostic("'released'")
        assert (self.motors, self.heartbeats) == ([], [])


@pytest.fixture
def ready(bench):
    rig = Rig(bench)
    bench.wait_until(lambda: rig.heartbeats and rig.goals)
    return rig


@pytest.fixture
def engaged(ready):
    ready.switch(offboard=True)
    ready.bench.wait_until(lambda: ready.motors and ready.applied)
    return ready


def test_odometry_is_converted_by_its_frame_fields_and_moved_by_the_origin(bench):
    rig = Rig(bench, origin=[10.0, 20.0, 30.0])
    # Heading 120 degrees, right wing 90 degrees down.
    rig.odometry.q = np.array([1, 1, 3**0.5, 3**0.5], np.float32) / np.float32(8**0.5)
    rig.northward = 1.0
    rig.odometry.velocity, rig.odometry.angular_velocity = [1.0, 2.0, 3.0], [0.1, 0.2, 0.3]
    message = rig.next_odometry()
    pose = [10.4, 20.2, 32, math.pi / 2, 0, -math.pi / 6]
    assert_allclose(
        measurement_from_odometry(message), [*pose, 2, 1, -3, 0.1, -0.2, -0.3], atol=1e-5
    )
    assert abs(stamp_of(message) - bench.now()) < 60e9  # PX4's stamps were in boot time

    rig.odometry.velocity_frame = px4.VehicleOdometry.VELOCITY_FRAME_BODY_FRD
    body = rig.next_odometry(lambda later: abs(later.twist.twist.linear.x - 1) < 1e-5).twist.twist
    assert_allclose([body.linear.y, body.linear.z], [-2, -3], atol=1e-5)


def test_resets_gaps_and_unusable_odometry_are_reported(ready):
    assert not follows_reset(ready.next_odometry())
    ready.odometry.reset_counter += 1
    ready.next_odometry(follows_reset)
    ready.next_odometry(lambda message: not follows_reset(message))
    ready.odometry.timestamp_sample = 1
    ready.wait_for_diagnostic("vehicle_odometry: reset", "vehicle_odometry: time jump")
    ready.px4_runs = False
    ready.wait_for_diagnostic("waiting for /bench/fmu/out/vehicle_odometry")
    ready.px4_runs = True
    ready.wait_for_diagnostic("vehicle_odometry: gap")
    ready.odometry.pose_frame = px4.VehicleOdometry.POSE_FRAME_UNKNOWN
    ready.wait_for_diagnostic("pose frame is 0", "no usable vehicle_odometry")
    ready.odometry.pose_frame, ready.odometry.position = 1, [math.nan] * 3
    ready.wait_for_diagnostic("PX4's position has a value that is not finite")


def test_a_silent_topic_is_named_with_the_one_that_px4_publishes(bench):
    rig = Rig(bench, topic_suffixes="vehicle_status=_v99")
    rig.wait_for_diagnostic("/bench/fmu/out/vehicle_status_v99", "px4_msgs does not match")


def test_it_is_not_ready_beside_another_publisher_of_the_heartbeat(ready):
    name, node = topic("offboard_control_mode", px4.OffboardControlMode), ready.bench.node
    other = node.create_publisher(px4.OffboardControlMode, name, PX4_IN)
    ready.wait_for_diagnostic("'waiting'", "another program publishes offboard_control_mode")
    assert not ready.engage().success
    node.destroy_publisher(other)
    ready.wait_for_diagnostic("'ready'")


def test_engaging_on_the_ground_is_refused_with_the_reason(ready):
    ready.land.landed, ready.mode.flag_armed = True, False
    ready.wait_for_diagnostic("on the ground", "not armed")
    response = ready.engage()
    assert not response.success
    assert response.message == "the vehicle is on the ground; the vehicle is not armed"
    assert (ready.commands, ready.motors, ready.applied) == ([], [], [])


def test_the_service_asks_for_offboard_and_no_motor_moves_before_it(ready):
    ready.wait_for_diagnostic("'ready'", "'motor_5': '0.100'")
    assert ready.commands == []
    goal = ready.goals[-1].pose.position
    assert_allclose([goal.x, goal.y, goal.z], [0.4, 0.2, 2], atol=1e-6)
    assert ready.engage().success
    ready.bench.wait_until(lambda: ready.commands)
    assert (ready.requested_modes(), ready.commands[0].target_system) == ({OFFBOARD}, 7)
    assert (ready.motors, ready.applied) == ([], [])
    assert ready.heartbeats[-1] == px4.OffboardControlMode(direct_actuator=True)


def test_commands_flow_in_px4s_order_until_the_pilot_leaves_offboard(engaged):
    expected = [0.2, 0.5, 0.6, 0.3, 0.1, 0.4, *[math.nan] * 6]
    assert_allclose(engaged.motors[-1].control, expected, rtol=1e-6)
    assert engaged.motors[-1].reversible_flags == 0b10010
    assert list(engaged.applied[-1].position) == THRUSTS
    engaged.switch(offboard=False)
    engaged.assert_silent()
    assert engaged.commands == []
    assert not engaged.applied[-1].position


@pytest.mark.parametrize("cause", ["dead controller", "service"])
def test_the_safe_mode_is_requested(engaged, cause):
    if cause == "service":
        engaged.engage(False)
    else:
        engaged.controller_runs = False
    engaged.bench.wait_until(lambda: engaged.commands)
    assert engaged.requested_modes() == {RETURN}
    engaged.controller_runs = True
    engaged.switch(offboard=False)
    engaged.assert_silent()


def test_a_stale_command_is_not_repeated_while_px4_stays_in_offboard(engaged):
    engaged.controller_runs = False
    engaged.wait_for_diagnostic("'leaving'")
    engaged.wait_for_diagnostic("'leaving'")
    engaged.motors.clear()
    engaged.heartbeats.clear()
    engaged.wait_for_diagnostic("'leaving'")
    assert (engaged.motors, engaged.heartbeats) == ([], [])


def test_sigterm_in_flight_hands_back_and_exits_cleanly(engaged):
    engaged.process.send_signal(signal.SIGTERM)
    engaged.bench.wait_until(lambda: engaged.commands and engaged.process.poll() is not None)
    assert (engaged.requested_modes(), engaged.process.returncode) == ({RETURN}, 0)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP])
def test_the_watchdog_hands_back_for_a_bridge_that_dies_or_hangs(engaged, ending):
    engaged.process.send_signal(ending)
    engaged.bench.wait_until(lambda: LAND in engaged.requested_modes())
    engaged.process.kill()
    assert (engaged.commands[0].param2, engaged.commands[0].param3) == RETURN


def test_a_landed_vehicle_has_its_motors_stopped_and_is_disarmed(engaged):
    engaged.status = {"status": "grounded", "phase": "landed"}
    engaged.bench.wait_until(lambda: engaged.commands)
    command = engaged.commands[0]
    assert (command.command, command.param1) == (command.VEHICLE_CMD_COMPONENT_ARM_DISARM, 0)
    assert np.isnan(engaged.motors[-1].control).all()


def test_a_safe_mode_that_px4_cannot_enter_is_warned_of_and_not_asked_for(engaged):
    engaged.flags.mode_req_home_position, engaged.flags.home_position_invalid = 1 << 5, True
    engaged.wait_for_diagnostic("PX4 lacks a home position for return")
    engaged.engage(False)
    engaged.bench.wait_until(lambda: engaged.commands)
    assert engaged.requested_modes() == {LAND}


def test_the_flight_node_has_the_topics_of_all_three_and_minds_px4s_error(bench):
    rig = Rig(bench, "px4_flight_node")
    names = ("state_estimate", "mode_belief", "rotor_health", "control", "ground", "position_error")
    heard = [bench.listen(JointState, name) for name in names]
    rig.odometry.position_variance = [1e4, 1e4, 0.01]
    rig.wait_for_diagnostic("'waiting'", "position is too unsure")
    assert not rig.engage().success
    rig.odometry.position_variance = [0.01, 0.04, 0.01]
    rig.wait_for_diagnostic("'ready'")
    assert_allclose(heard[-1][-1].position, [0.2, 0.1, 0.1], rtol=1e-6)
    assert_allclose(rig.next_odometry().pose.covariance[:15:7], [0.04, 0.01, 0.01], rtol=1e-6)
    rig.switch(offboard=True)
    bench.wait_until(lambda: rig.motors and rig.applied and all(heard))
    bench.wait_until(lambda: len({m.status[0].name for m in rig._diagnostics}) == 3)
    assert (
        set(map(stamp_of, heard[0]))
        & set(map(stamp_of, heard[1]))
        & set(map(stamp_of, rig.converted))
    )
    assert abs(stamp_of(heard[0][-1]) - bench.now()) < 60e9


def test_the_sitl_node_refuses_to_start_unless_dds_is_confined():
    # It exits before it makes a node, so nothing is sent.
    environment = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF", "ROS_LOCALHOST_ONLY": "0"}
    command = [sys.executable, "-m", "jmls_mpc_ros.ros.main", "px4_sitl_node"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert "DDS must be kept on this computer" in result.stderr
