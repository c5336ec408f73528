"""A multirotor in MuJoCo, built from a scenario file's own numbers. It uses none of our plant."""

from collections import deque

import mujoco
import numpy as np
from transforms3d.euler import quat2euler

STEP = 0.001  # s
DRAGS = ("drag", "angular_drag")
GYRO_RANGE = 34.9  # rad/s
NOISE = np.sqrt([2.5e-5] * 3 + [9e-6] * 3 + [4e-4] * 6)


def words(values):
    return " ".join(map(str, np.ravel(values)))


class MujocoMultirotor:
    """It is 5% heavier than its file says, and stands on two skids.

    Where the file gives the rotors an inertia, each is a body on a hinge, which its motor turns.
    """

    def __init__(self, model, start, ground):
        rotor, arm = (
            model["rotor"],
            max(np.hypot(*each["position"][:2]) for each in model["rotors"]),
        )
        sites, motors, drives = [], [], []
        self._speeds = np.zeros(0)  # of each rotor, per root of its thrust
        for index, each in enumerate(model["rotors"]):
            position, axis = words([*each["position"], 0][:3]), words(each.get("axis", [0, 0, 1]))
            sites.append(f'<site name="r{index}" pos="{position}" zaxis="{axis}"/>')
            torque = rotor["torque_per_thrust"] * (1 if each["spin"] == "cw" else -1)
            motors.append(
                f'<general site="r{index}" gear="0 0 1 0 0 {torque}" dyntype="filterexact" '
                f'dynprm="{rotor["lag_up"]}"/>'
            )
            if inertia := rotor.get("inertia"):
                moments = words(inertia * np.array([0.51, 0.51, 1]))
                sites.append(
                    f'<body pos="{position}" zaxis="{axis}"><joint name="j{index}"/>'
                    f'<inertial pos="0 0 0" mass="1e-6" diaginertia="{moments}"/></body>'
                )
                drives.append(f'<velocity joint="j{index}" kv="{inertia / 0.002}"/>')
                speed = rotor["speed_max"] / np.sqrt(rotor["thrust_max"])
                self._speeds = np.append(self._speeds, -np.sign(torque) * speed)
        skids = [
            f'<geom type="capsule" size="0.005" fromto="{words(arm * np.array(ends))}"/>'
            for ends in ([[-0.6, y, -0.5], [0.6, y, -0.5]] for y in (-0.55, 0.55))
        ]
        self.model = mujoco.MjModel.from_xml_string(f"""
            <mujoco>
              <option timestep="{STEP}" integrator="RK4" cone="elliptic"/>
              <default><geom friction="0.6"/></default>
              <worldbody>
                <geom type="plane" size="5 5 1" pos="0 0 {ground - 0.5 * arm - 0.005}"/>
                <body pos="{words(start)}">
                  <freejoint/>
                  <inertial pos="0 0 0" mass="{1.05 * model["mass"]}"
                            diaginertia="{words(model["inertia"])}"/>
                  {"".join(sites + skids)}
                </body>
              </worldbody>
              <actuator>{"".join(motors + drives)}</actuator>
            </mujoco>""")
        self.data = mujoco.MjData(self.model)
        self.model.dof_damping[:6] = np.repeat([model.get(k, 0) for k in DRAGS], 3)
        self.data.act[:] = 9.81 * model["mass"] / len(motors)
        self.data.qvel[6:] = self._wanted_speeds()
        self._delayed = deque([self.data.act.copy()] * round(model["latency"] / STEP))
        self._random = np.random.default_rng(0)
        self.touchdown = None  # the time and the state just before

    def state(self):
        position, velocity = self.data.qpos[:7], self.data.qvel[:6]
        return np.array([*position[:3], *quat2euler(position[3:]), *velocity])

    def measure(self):
        measured = self.state() + NOISE * self._random.standard_normal(12)
        return np.append(measured[:9], measured[9:].clip(-GYRO_RANGE, GYRO_RANGE))

    def _wanted_speeds(self):
        return self._speeds * np.sqrt(self.data.act[: len(self._speeds)])

    def fail(self, rotor):
        self.model.actuator_gear[rotor - 1] = 0
        self._speeds[rotor - 1 : rotor] = 0  # it seizes, and its momentum goes to the frame

    def advance(self, thrusts, duration):
        for _ in range(round(duration / STEP)):
            self._delayed.append(thrusts)
            self.data.ctrl[:] = np.append(self._delayed.popleft(), self._wanted_speeds())
            before = None if self.touchdown else self.state()
            mujoco.mj_step(self.model, self.data)
            if self.data.ncon and before is not None:
                self.touchdown = self.data.time, before
