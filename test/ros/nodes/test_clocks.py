"""Steps of the system clock. The computer's own clock is never changed."""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from jmls_mpc_ros.onboard.topics import stamp_of, status_values
from jmls_mpc_ros.ros.nodes.clocks import SteadyClock

SECOND = 1_000_000_000


@pytest.mark.parametrize("step", [-3600 * SECOND, 3600 * SECOND])
def test_a_stamp_from_either_side_of_a_step_keeps_its_age(step):
    steps = []
    clock = SteadyClock(0.1, lambda: time.time_ns() + sum(steps))
    before, stamp = clock.now(), time.time_ns()
    assert (clock.shift, clock.time_of(stamp)) == (0, stamp)
    steps.append(step)
    assert clock.shift == pytest.approx(step, abs=SECOND / 1000)
    assert clock.time_of(stamp) == stamp
    assert clock.time_of(stamp + clock.shift) == stamp
    assert 0 < clock.now() - before < abs(step) / 2


@pytest.mark.nodes
def test_commands_a_failure_and_a_landing_go_on_through_steps_either_way(bench, tmp_path, capfd):
    if shutil.which("gcc") is None:
        pytest.skip("gcc is not installed")
    library, file = tmp_path / "stepped_clock.so", tmp_path / "step"
    source = Path(__file__).parents[2] / "support" / "stepped_clock.c"
    subprocess.run(["gcc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    step = np.memmap(file, np.int64, "w+", shape=1)
    bench.environment |= {"LD_PRELOAD": str(library), "CLOCK_STEP_FILE": str(file)}
    statuses = bench.listen(DiagnosticArray, "controller_status")
    controls = bench.listen(JointState, "control")
    changes = "simulation.duration=1000; simulation.switches.0.time=0.5; landing.after_failure=hold"
    for name in ("simulator_node", "controller_node", "estimator_node"):
        bench.start(name, scenario="hexacopter_landing", overrides=changes, timeout=1)
    land = bench.node.create_client(Trigger, "land")

    def status(key):
        return status_values(statuses[-1])[key] if statuses else ""

    bench.wait_until(lambda: status("damaged") == "True" and land.service_is_ready())
    bench.wait_until(lambda: land.call_async(Trigger.Request()) and status("phase") != "flying")
    statuses.clear()
    for seconds in (-3600, 3600):
        step[0] = seconds
        stamp = bench.now() + seconds * SECOND
        bench.wait_until(
            lambda stamp=stamp: sum(0 < stamp_of(m) - stamp < 600 * SECOND for m in controls) > 20
        )
    since = [status_values(message) for message in statuses]
    assert {values["damaged"] for values in since} == {"True"}
    assert "flying" not in {values["phase"] for values in since}
    assert max(float(values["estimate_age"]) for values in since) < 600
    assert "starting again" not in capfd.readouterr().err


@pytest.mark.nodes
def test_a_timeout_in_milliseconds_stops_a_node(bench, capfd):
    assert bench.start("controller_node", timeout=150).wait(60) == 2
    assert "the parameter timeout is 150 seconds" in capfd.readouterr().err
