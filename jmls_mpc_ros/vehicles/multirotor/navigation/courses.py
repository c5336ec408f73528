"""The ways to be told where to go: a goal, a path and a velocity."""

import math
from abc import ABC, abstractmethod

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.route import Route
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.rigid_state import POSITION, VELOCITY, YAW, YAW_RATE, wrap_angle

# A path waits for a vehicle that lags by more than the first, and stands still at the second, m.
_SLACK, _LEASH = 0.3, 0.6
_DEEPEST = 1.5  # m that a path may run inside a wall while the vehicle slides along
_JOINING, _RESUMING = 2.0, 1.0  # m: the stretch in which a path is joined, and the distance
_COMPARED = 32  # places, at which two paths must agree to be the same
_SHOWN, _SHOWN_POINTS = 40.0, 100  # m
_HEADING_LEASH, _SPINNING = 0.5, 1.5  # rad, and rad/s


class Course(ABC):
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
    def __init__(self, reference: Array) -> None:
        self._place, self._row = reference[:3], np.append(reference[:3], np.zeros(6))[None]
        self.heading = float(reference[3]) if len(reference) > 3 else None

    def preview(self, dt: float, state: Array) -> Array:
        return self._row

    def aim(self, position: Array, distance: float) -> Array:
        return self._place


class PathCourse(Course):
    """The route's own time runs at `pace`, from 0 to 1, so that it waits for the vehicle."""

    def __init__(
        self, route: Route, times: Array, limits: Limits, before: "PathCourse | None"
    ) -> None:
        self._route, self._times, self.end = route, times, route.points[-1]
        self._gain = limits.turning / limits.cruise
        self._before = None if before is None else before._progress()
        self._time, self._pace, self._most_pace = math.nan, 0.0, 1.0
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
        spare = min(_LEASH - lag, _DEEPEST - depth)
        self._most_pace = min(max(spare / (_LEASH - _SLACK), 0.0), 1.0)

    def way_ahead(self) -> Array:
        ahead = self._route.further(0.0 if math.isnan(self._time) else self._time, _SHOWN)
        return ahead[:: -math.ceil(len(ahead) / _SHOWN_POINTS)]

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
    """A point that moves as told, on a leash. With nothing told, it stops."""

    def __init__(self, times: Array, limits: Limits) -> None:
        self._times, self._limits = times[:, None], limits
        self._told, self._turning, self._aboard = np.zeros(3), 0.0, False
        self._wanted = self._velocity = np.zeros(3)
        self._facing = self._held_heading = math.nan

    def tell(self, velocity: Array, aboard: bool) -> None:
        self._told = shortened(velocity[:3], self._limits.cruise)
        self._turning = min(max(float(velocity[3]), -1.0), 1.0)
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
        acceleration, times = change / max(lasts, 1e-9), self._times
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
        self.end = position + shortened(error, _SLACK)

    def _turn(self, dt: float, state: Array) -> None:
        # In a spin, forward stays where it last was.
        if abs(state[YAW_RATE]) < _SPINNING:
            self._facing = state[YAW]
        error = wrap_angle(self._held_heading + dt * self._turning - state[YAW])
        self._held_heading = state[YAW] + min(max(error, -_HEADING_LEASH), _HEADING_LEASH)
        self.heading = self._held_heading


def _joining_point(route: Route, position: Array, before: tuple[Route, float] | None) -> int:
    """Where the last route had got to, if this is that one again or is here. Or near its start."""
    stretch = route.lengths.searchsorted(min(_JOINING, route.lengths[-1] / 2)) + 1
    distances = np.linalg.norm(route.points[:stretch] - position, axis=1)
    nearest = int(distances.argmin())
    starts_here = distances[nearest] < _SLACK
    if before is not None:
        last, flown = before
        index = min(int(route.lengths.searchsorted(flown)), len(route.lengths) - 1)
        compared, ended = np.linspace(0.0, flown, _COMPARED), flown >= last.lengths[-1]
        same = np.linalg.norm(route.along(compared) - last.along(compared), axis=1).max() < _LEASH
        if starts_here:
            resumes = same and not ended and index >= stretch  # as a lap passes its own start
        else:
            within = _DEEPEST + _LEASH if same else _RESUMING * (not ended)
            resumes = math.dist(route.points[index], position) < within
        if resumes and index:
            return index
    return nearest if distances[nearest] < _RESUMING else 0


def shortened(vector: Array, most: float) -> Array:
    length = math.hypot(*vector.tolist())
    return vector if length <= most else vector * (most / length)
