# ruff: noqa
# fmt: off
# For 3 s a lidar's driver gives only 30 points a scan, of some 5,000. They come in the world's frame, as from a lidar odometry. A wall is ahead.
# Right: as the manual says of a scan with under 2% of the last one's returns, it brakes, says why, and stays clear of the wall.
import sys

import numpy as np
from scipy.spatial.transform import Rotation

import jmls_mpc_ros as jm

LEFT, FROM, UNTIL = 30, 2.0, 5.0  # points, and s
scenario = jm.load_scenario("tunnel")
MASS, INERTIA, LAG, H = 1.568, np.array([0.0348, 0.0459, 0.0977]), 0.02, 0.005
AROUND = np.radians(np.arange(30, 360, 60))
TORQUES = np.array([0.215 * np.sin(AROUND), -0.215 * np.cos(AROUND), [-0.016, 0.016] * 3])
along, around = (grid.ravel() for grid in np.meshgrid(np.arange(-3, 14, 0.1), np.arange(0, 6.28, 0.09)))
ROCK = np.c_[along, 1.1 * np.cos(around), 1.1 + 1.1 * np.sin(around)]  # a straight tunnel, 2.2 m across
FACE = np.array([[4, y, z] for y in np.arange(-1.1, 1.11, 0.1) for z in np.arange(0, 2.21, 0.1)])
ROCK = np.vstack([ROCK[ROCK[:, 0] < 4], FACE])
NOISE, random = np.repeat([0.005, 0.003, 0.02, 0.02], 3), np.random.default_rng(0)
estimator, controller, sent = jm.Estimator(scenario), jm.Controller(scenario), None
p, v, w, R = np.array([0, 0, 1.1]), np.zeros(3), np.zeros(3), Rotation.identity()
thrust = acting = np.linalg.pinv(np.vstack([TORQUES, AROUND**0]))[:, 3] * MASS * 9.81
controller.set_path([[0, 0, 1.1], [8, 0, 1.1]])
clearance, said = 9.0, set()
for step in range(750):
    if step % 5 == 0:
        starved = FROM <= step * 0.02 < UNTIL
        controller.set_obstacles(random.permutation(ROCK)[:LEFT] if starved else ROCK)
    measured = np.r_[p, R.as_euler("xyz"), v, w] + NOISE * random.standard_normal(12)
    estimate = estimator.update(measured, sent)
    command = controller.step(estimate.state, estimate.belief)
    sent = command.input
    said.add(command.detail[:70])
    for part in range(4):
        acting = sent if part == 3 else acting  # 15 ms of latency, as declared
        thrust = thrust + (acting - thrust) * H / LAG
        v = v + H * ((R.apply([0, 0, thrust.sum()]) - 0.1 * v) / MASS - [0, 0, 9.81])
        w = w + H * (TORQUES @ thrust - np.cross(w, INERTIA * w) - 0.018 * w) / INERTIA
        p, R = p + H * v, R * Rotation.from_rotvec(H * w)
    clearance = min(clearance, np.linalg.norm(ROCK - p, axis=1).min() - 0.35)
    if clearance < 0:
        break
print(f"ended at {step * 0.02:.2f} s, at {p.round(2)}, {v[0]:.2f} m/s; said: {sorted(said)}")
print(f"least clearance, m: {clearance:.3f}")
sys.exit(int(clearance < 0))
