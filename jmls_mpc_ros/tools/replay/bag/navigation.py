"""A bag's paths, velocities and clouds, in the world or in the body. TF is not read."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_message import points_of
from jmls_mpc_ros.geometry.route import checked_path
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.odometry import WORLD_FRAMES
from jmls_mpc_ros.onboard.path_message import read_path
from jmls_mpc_ros.scenario.scenario import BODY, Mount, Scenario
from jmls_mpc_ros.tools.replay.bag.decoding import Decoder
from jmls_mpc_ros.tools.replay.contents import RawMessage
from jmls_mpc_ros.tools.replay.timeline import CMD_VEL_ABOARD, OBSTACLES_ABOARD

NAVIGATION = (topics.PATH, topics.CMD_VEL, topics.OBSTACLES)


def navigation_values(
    topic: str, raw: RawMessage, decoder: Decoder, scenario: Scenario, world: str, own_bag: bool
) -> tuple[int, str, Array]:
    """The stamp, our name for it, and its values. Raises InputError.

    A velocity with no frame is in the body. But in a bag of our own recorder, which names the
    body, it was flown in the world.
    """
    if topic == topics.PATH:
        (path := read_path(raw.data)).check_is_no_trail(raw.time)
        if _mount(path.frame, scenario, world) is not None:
            raise InputError(f"its frame '{path.frame}' is not the world's")
        return path.stamp, topic, checked_path(path.points)
    message = decoder.decode(raw)
    if topic == topics.CMD_VEL and not hasattr(message, "header"):  # a plain Twist
        return 0, CMD_VEL_ABOARD, topics.velocity_of(message)
    stamp, frame = topics.stamp_of(message), topics.frame_of(message)
    if topic == topics.CMD_VEL and not (frame or own_bag):
        frame = BODY.frame
    mount = _mount(frame, scenario, world)
    if topic == topics.CMD_VEL:
        velocity = topics.velocity_of(message.twist)
        if mount is None:
            return stamp, topic, velocity
        turn = mount.rotation[2, 2] * velocity[3]
        return stamp, CMD_VEL_ABOARD, np.append(mount.rotation @ velocity[:3], turn)
    points = points_of(message)
    if message.height * message.width and not len(points):
        points = np.full((1, 3), np.nan)  # no returns, which is not an empty cloud
    if mount is None:
        return stamp, topic, points
    sensor = scenario.sensor or BODY
    if mount is not sensor:
        points = (points - sensor.position) @ sensor.rotation
    return stamp, OBSTACLES_ABOARD, points


def _mount(frame: str, scenario: Scenario, world: str) -> Mount | None:
    """None for the world."""
    for mount in filter(None, (scenario.sensor, BODY)):
        if frame == mount.frame:
            return mount
    if frame not in ("", world, *WORLD_FRAMES):
        raise InputError(f"its frame '{frame}' is not the world's, base_link or obstacles.sensor's")
    return None
