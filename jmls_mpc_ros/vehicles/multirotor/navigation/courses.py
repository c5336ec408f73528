"""The ways to be told where to go: a goal, a path and a velocity."""

import math
from abc import ABC, abstractmethod

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.route import Route
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import COURSE
from jmls_mpc_ros.vehicles.rigid_state import POSITION, VELOCITY, YAW, YAW_RATE, wrap_angle


class Course(ABC):
    """A command as a set point that moves. `end` is where it will stop, if that is known."""

    heading: float | None = None
    end: Array | None = None

    @abstractmethod
    def preview(self, dt: float, state: Array) -> Array:
        """Move on by dt. A row for now and each step ahead: position, velocity, acceleration."""

    @abstractmethod
    def aim(self, position: Array, distance: float) -> Array:
        """Where it is bound for, about this far on."""

    def yield_to(self, position: Array, wall: Array | None) -> None:  # noqa: B027
        """`wall` is the unit direction in which the vehicle is held back, if any."""


class GoalCourse(Course):
    """A set point that stands at a position, with a heading if one is given."""

    def __init__(self, reference: Array) -> None:
        self._place = reference[:3]
        self._row = np.append(reference[:3], np.zeros(6))[None]
        self.heading = float(reference[3]) if len(reference) > 3 else None

    def preview(self, dt: float, state: Array) -> Array:
        return self._row

    def aim(self, position: Array, distance: float) -> Array:
        return self._place


class PathCourse(Course):
    """A set point that runs along a route, and waits for the vehicle.

    The route's own time s runs at ds/dt = pace <= (max_lag - lag) / (max_lag - free_lag), within
    0 and 1. The lag leaves out what a wall holds the vehicle back by.
    """

    def __init__(
        self, route: Route, times: Array, limits: Limits, before: "PathCourse | None"
    ) -> None:
        self._route = route
        self._times = times
        self.end = route.points[-1]
        self._gain = limits.turning / limits.cruise  # 1/s by which the pace may rise
        self._before = None if before is None else before._progress()
        self._time = math.nan  # until it is joined
        self._pace, self._most_pace = 0.0, 1.0
        self._place = route.points[0]

    def preview(self, dt: float, state: Array) -> Array:
        if math.isnan(self._time):
            self._join(state)
        self._pace = pace = min(self._pace + self._gain * dt, self._most_pace)
        self._time = min(self._time + pace * dt, self._route.duration)
        if pace == 1:
            rows = self._route.at(self._time + self._times)
        else:  # the pace goes on rising, and the plan is told so
            rising = np.minimum(self._times, (self._most_pace - pace) / self._gain)
            paces = (pace + self._gain * rising)[:, None]
            gained = self._gain * rising * (self._times - rising / 2)
            rows = self._route.at(self._time + pace * self._times + gained)
            pushes = self._gain * (rising == self._times)[:, None] * (pace < self._most_pace)
            rows[:, 6:] = paces * paces * rows[:, 6:] + pushes * rows[:, 3:6]
            rows[:, 3:6] *= paces
        self._place = rows[0, :3]
        return rows

    def aim(self, position: Array, distance: float) -> Array:
        """The furthest, which on a tight loop is not the last."""
        left = distance - math.dist(position, self._place)
        if math.isnan(self._time) or left <= 0:
            return self._place
        ahead = self._route.further(self._time, left)
        return ahead[np.square(ahead - position).sum(axis=1).argmax()]

    def yield_to(self, position: Array, wall: Array | None) -> None:
        error = self._place - position
        depth = 0.0 if wall is None else max(float(error.dot(wall)), 0.0)
        lag = math.sqrt(max(error.dot(error) - depth * depth, 0.0))
        spare = min(COURSE.max_lag - lag, COURSE.max_depth - depth)
        self._most_pace = min(max(spare / (COURSE.max_lag - COURSE.free_lag), 0.0), 1.0)

    def way_ahead(self) -> Array:
        time = 0.0 if math.isnan(self._time) else self._time
        ahead = self._route.further(time, COURSE.shown_length)
        return ahead[:: -math.ceil(len(ahead) / COURSE.shown_points)]

    def is_on(self, route: Route) -> bool:
        """Whether this is that very route, and has more of it to fly."""
        own = self._route
        same = route.duration == own.duration and np.array_equal(route.points, own.points)
        return same and not self._time >= own.duration

    def _progress(self) -> tuple[Route, float] | None:
        """The route, and the length of it that is flown."""
        if math.isnan(self._time):
            return self._before
        return self._route, float(np.interp(self._time, self._route.times, self._route.lengths))

    def _join(self, state: Array) -> None:
        route, position = self._route, state[POSITION]
        index = _joining_point(route, position, self._before)
        self._before = None
        self._time = float(route.times[index])
        velocity = route.at(route.times[[index]])[0, 3:6]
        along = float(state[VELOCITY] @ velocity / (velocity @ velocity + 1e-9))
        self._pace = min(max(along, 0.0), 1.0)
        self._place = route.points[index]
        self.yield_to(position, None)


class VelocityCourse(Course):
    """A set point that moves as told, within `free_lag` of the vehicle. Untold, it stops."""

    def __init__(self, times: Array, limits: Limits) -> None:
        self._times = times[:, None]
        self._limits = limits
        self._told = np.zeros(3)  # m/s
        self._yaw_rate = 0.0
        self._aboard = False  # the velocity turns with the heading
        self._wanted = self._velocity = np.zeros(3)
        self._facing = self._held_heading = math.nan

    def tell(self, velocity: Array, aboard: bool) -> None:
        self._told = shortened(velocity[:3], self._limits.cruise)
        self._yaw_rate = min(max(float(velocity[3]), -COURSE.max_yaw_rate), COURSE.max_yaw_rate)
        self._aboard = aboard

    def preview(self, dt: float, state: Array) -> Array:
        if self.end is None:
            self.end, self._velocity = state[POSITION], state[VELOCITY]
            self._facing = self._held_heading = state[YAW]
        self._turn(dt, state)
        self._wanted = wanted = self._told
        if self._aboard:
            level = complex(*wanted[:2]) * complex(math.cos(self._facing), math.sin(self._facing))
            self._wanted = wanted = np.array([level.real, level.imag, wanted[2]])
        self._velocity = self._velocity + shortened(
            wanted - self._velocity, self._limits.turning * dt
        )
        self.end = self.end + dt * self._velocity
        change = wanted - self._velocity
        lasts = math.hypot(*change) / self._limits.turning
        acceleration = change / max(lasts, 1e-9)
        times = self._times
        changing = np.minimum(times, lasts)
        places = (
            self.end + self._velocity * times + acceleration * changing * (times - changing / 2)
        )
        speeds = self._velocity + acceleration * changing
        return np.hstack([places, speeds, acceleration * (times < lasts)])

    def aim(self, position: Array, distance: float) -> Array:
        return position + distance / self._limits.cruise * self._wanted

    def yield_to(self, position: Array, wall: Array | None) -> None:
        assert self.end is not None
        error = self.end - position
        if wall is not None:
            error = error - max(float(error.dot(wall)), 0.0) * wall
        self.end = position + shortened(error, COURSE.free_lag)

    def _turn(self, dt: float, state: Array) -> None:
        # In a spin, forward stays where it last was.
        if abs(state[YAW_RATE]) < COURSE.spinning:
            self._facing = state[YAW]
        error = wrap_angle(self._held_heading + dt * self._yaw_rate - state[YAW])
        most = COURSE.max_heading_lag
        self._held_heading = state[YAW] + min(max(error, -most), most)
        self.heading = self._held_heading


def _joining_point(route: Route, position: Array, before: tuple[Route, float] | None) -> int:
    """Where the last route had got to, if this is that one again or is here. Or near its start."""
    stretch = route.lengths.searchsorted(min(COURSE.joining_length, route.lengths[-1] / 2)) + 1
    distances = np.linalg.norm(route.points[:stretch] - position, axis=1)
    nearest = int(distances.argmin())
    starts_here = distances[nearest] < COURSE.free_lag
    if before is not None:
        last, flown = before
        index = min(int(route.lengths.searchsorted(flown)), len(route.lengths) - 1)
        compared = np.linspace(0.0, flown, COURSE.compared_places)
        gaps = np.linalg.norm(route.along(compared) - last.along(compared), axis=1)
        same = gaps.max() < COURSE.max_lag
        ended = flown >= last.lengths[-1]
        if starts_here:
            resumes = same and not ended and index >= stretch  # as a lap passes its own start
        else:
            within = 0.0 if ended else COURSE.joining_distance
            if same:
                within = COURSE.max_depth + COURSE.max_lag
            resumes = math.dist(route.points[index], position) < within
        if resumes and index:
            return index
    return nearest if distances[nearest] < COURSE.joining_distance else 0


def shortened(vector: Array, most: float) -> Array:
    length = math.hypot(*vector.tolist())
    return vector if length <= most else vector * (most / length)
