"""A tree of frames over time, which answers as tf2's buffer does, for where that is absent."""

from bisect import bisect_left, insort
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from jmls_mpc_ros.arrays import finite_vector
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.odometry import Pose, rotation_from_orientation
from jmls_mpc_ros.onboard.topics import frame_of, stamp_of

_MEMORY = 10_000_000_000  # ns of each link's past, as in tf2
_STAMP = itemgetter(0)


class StampedPose(NamedTuple):
    pose: Pose
    stamp: int  # ns; 0 where every link between the two frames is static


def pose_of(link: Any) -> Pose:
    """Of a TransformStamped's child frame, in its parent. Raises InputError."""
    shift = link.transform.translation
    try:
        rotation = rotation_from_orientation(link.transform.rotation)
        return Pose(finite_vector([shift.x, shift.y, shift.z], "the translation", 3), rotation)
    except InputError as error:
        raise InputError(f"in the transform of '{link.child_frame_id}', {error}") from None


def lineage(frame: str, parents: dict[str, str]) -> list[str]:
    """The frame, its parent, and so on up. A loop ends it."""
    frames = [frame]
    while (parent := parents.get(frames[-1])) is not None and parent not in frames:
        frames.append(parent)
    return frames


class TransformHistory:
    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._links: dict[str, list[tuple[int, Any]]] = {}  # by child; a static one has stamp 0

    def add(self, link: Any, static: bool) -> None:
        child, parent = link.child_frame_id.lstrip("/"), frame_of(link)
        if static or self._parents.get(child) != parent:
            self._parents[child], self._links[child] = parent, []
        history = self._links[child]
        insort(history, (0 if static else stamp_of(link), link), key=_STAMP)
        oldest = max(history[-1][0] - _MEMORY, 1)
        del history[: min(bisect_left(history, oldest, key=_STAMP), len(history) - 1)]

    def clear(self) -> None:
        """Forget all but the static links."""
        for child in [child for child, history in self._links.items() if history[-1][0]]:
            del self._links[child], self._parents[child]

    def lookup(self, frame: str, within: str, stamp: int) -> StampedPose | None:
        """None if they are not joined at that stamp. 0 asks for the newest that all links have."""
        ours, theirs = lineage(frame, self._parents), lineage(within, self._parents)
        shared = next((name for name in ours if name in theirs), None)
        if shared is None:
            return None
        ours, theirs = ours[: ours.index(shared)], theirs[: theirs.index(shared)]
        moving = [self._links[child] for child in ours + theirs if self._links[child][-1][0]]
        stamp = stamp or min((history[-1][0] for history in moving), default=0)
        if not all(history[0][0] <= stamp <= history[-1][0] for history in moving):
            return None
        pose, other = self._chained(ours, stamp), self._chained(theirs, stamp)
        back = other.rotation.T
        return StampedPose(
            Pose(back @ (pose.position - other.position), back @ pose.rotation), stamp
        )

    def _chained(self, children: list[str], stamp: int) -> Pose:
        """The first one's pose in the last one's parent."""
        position, rotation = np.zeros(3), np.eye(3)
        for child in children:
            link = _interpolated(self._links[child], stamp)
            position, rotation = link.position + link.rotation @ position, link.rotation @ rotation
        return Pose(position, rotation)


def _interpolated(history: list[tuple[int, Any]], stamp: int) -> Pose:
    """Along a line, and about one axis, between the two transforms around the stamp."""
    index = min(bisect_left(history, stamp, key=_STAMP), len(history) - 1)
    end, after = history[index][0], pose_of(history[index][1])
    if end <= stamp:
        return after
    start, before = history[index - 1][0], pose_of(history[index - 1][1])
    share = (stamp - start) / (end - start)
    turn = Rotation.from_matrix(before.rotation.T @ after.rotation).as_rotvec()
    return Pose(
        before.position + share * (after.position - before.position),
        before.rotation @ Rotation.from_rotvec(share * turn).as_matrix(),
    )
