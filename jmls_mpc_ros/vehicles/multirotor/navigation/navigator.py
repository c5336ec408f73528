"""From a goal, a path or a velocity, and the region, to this step's target."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.floor import Site
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.geometry.route import Route, checked_path, is_planar
from jmls_mpc_ros.vehicles.formulation import Request as StepRequest
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent import CandidateSite, Clearing
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import GROUND_ERROR
from jmls_mpc_ros.vehicles.multirotor.navigation.courses import (
    Course,
    GoalCourse,
    PathCourse,
    VelocityCourse,
    shortened,
)
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.steering import Steering, faces_of
from jmls_mpc_ros.vehicles.multirotor.navigation.surroundings import Surroundings
from jmls_mpc_ros.vehicles.multirotor.navigation.survey import Request
from jmls_mpc_ros.vehicles.navigator import Navigator
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, POSITION, VELOCITY
from jmls_mpc_ros.vehicles.settings import Settings

# The speeds, shares and times were found by tuning on simulated flights.
_LONGEST_STEP = 0.1  # s by which a course moves on, so that its target does not leap after a stall
_HELD_BACK = 0.25  # m/s that a face takes off the wanted velocity, by which feed-forward has faded
_CATCHING_UP = 1.15  # times the cruising speed, so that it can regain a moving target
_CRAWL = 0.3  # of the wanted speed; sliding along a face any faster is not being blocked
_WANTING = 0.08  # m/s; a vehicle that wants less has arrived, and is not blocked
_BLOCKED_TIME = 0.4  # s of crawling, and then of moving, so that `blocked` does not flicker
_STEERED = 0.2  # m/s, above which a command is taking it somewhere, and it is not only drifting
_FLOOR_NORMAL = math.sqrt(0.5)  # the least downward part of a floor's normal: a 45 degree slope
_LEGS = 0.4  # of the radius: about the height of the centre of mass at rest


class SetPoint(NamedTuple):
    """Where one step is to go, in the world. A goal inside fixed walls has only the first."""

    reference: Array  # a position, and a heading if one is wanted
    velocity: Array | None = None  # m/s beyond `motion`, in place of the way to `reference`
    motion: Array | None = None  # the target's displacement, velocity and acceleration at x_0..x_H
    room: float | None = None  # from the nearest face, m


class _Landing(NamedTuple):
    """A landing that has begun."""

    ground: float  # the stated height, m
    place: Array | None  # the descent's own reference, once it has a site


class _Steered(NamedTuple):
    """A step that was steered, from which the next survey looks ahead."""

    time: float
    state: Array
    course: Course
    ground: float | None  # of a landing


class FlightNavigator(Navigator):
    """Turns the newest goal, path or velocity into each step's `SetPoint`.

    It wants the velocity v = v_course + (p_course - p) / T, and `Steering` gives the nearest that
    keeps off every face. `lead_times` are T by axis: the error that asks for 1 m/s. `times` are
    those of x_0..x_H.
    """

    navigates = True

    def __init__(
        self, settings: Settings, radius: float, limits: Limits, times: Array, lead_times: Array
    ) -> None:
        self._settings, self._radius, self._limits = settings, radius, limits
        self._times, self._lead_times = times, lead_times
        self.surroundings = Surroundings(settings.obstacles, radius, limits, settings.spec.model.dt)
        self._command: Course | None = None
        self._told_at = -math.inf  # when the last velocity came
        self.position_error = 0.0  # m that is allowed for
        self.reset()

    def reset(self) -> None:
        self.surroundings.reset()
        self._command = self._command and self._stopping()
        self._halt: Course | None = None
        self._path: PathCourse | None = None  # the last, which a pause does not make it forget
        self._goal: tuple[Array, Course] | None = None
        self._last: _Steered | None = None
        self._built_for: tuple[SafeSet, Region | None, bool] | None = None
        self.note = ""
        self._blocked_for, self._blocked = 0.0, False
        self._before_landing: tuple[Course | None, float, Array | None] | None = None
        self._stranded_for, self._must_land = 0.0, False
        self._rehearsed_ground: float | None = None
        self._set_height: float | None = None  # of a path or a velocity, while it follows one

    @property
    def region(self) -> Region | None:  # type: ignore[override]
        return self.surroundings.region

    @property
    def nearby_points(self) -> Array | None:  # type: ignore[override]
        return self.surroundings.points

    @property
    def destination(self) -> Array | None:  # type: ignore[override]
        return None if self._command is None else self._command.end

    def route(self, points: ArrayLike, speed: float | None, planar: bool = False) -> Route | None:
        limits, path = self._limits, checked_path(points)
        speed = limits.path_speed if speed is None else speed
        if isinstance(speed, bool) or not (
            isinstance(speed, int | float | np.number) and speed > 0
        ):
            raise InputError(f"the speed is {speed!r}; give a number above 0, in m/s")
        speed = min(max(float(speed), 1e-3), limits.cruise)
        if (planar or is_planar(path)) and self._is_too_low(path):
            path[:, HEIGHT] = self._height_to_keep()
        return Route(path, speed, limits.turning) if len(path) else None

    def _is_too_low(self, path: Array) -> bool:
        """Whether it runs on the ground, or on or under a floor of the safe set, anywhere."""
        landing = self._settings.spec.landing
        if landing is not None and path[:, HEIGHT].min() <= landing.ground + self._radius:
            return True
        faces = faces_of(self._settings.safe_set, self._settings.prediction_step)[0]
        floors = faces.normals[:, HEIGHT] < -_FLOOR_NORMAL
        return bool((path @ faces.normals[floors].T >= faces.offsets[floors]).any())

    def _height_to_keep(self) -> float:
        """The set point's, so that a planner that sends path after path does not let it drift."""
        height = self._set_height
        if height is None:
            position = self.surroundings.track.position
            height = (self._settings.reference if position is None else position)[HEIGHT]
        return round(float(height), 6)  # the same path then makes the very same route

    def follow(self, route: Route | None) -> None:
        path = self._path
        if route is not None and path is not None and path is self._command and path.is_on(route):
            return
        self._command = self._stopping()
        if route is not None:
            self._command = self._path = PathCourse(route, self._times, self._limits, self._path)
        self._told_at = math.inf
        self.surroundings.hurry()

    def drive(self, now: float, velocity: Array, aboard: bool) -> None:
        course = self._command if isinstance(self._command, VelocityCourse) else self._stopping()
        course.tell(velocity, aboard)
        self._command, self._told_at = course, now

    def way_ahead(self) -> Array | None:
        return self._command.way_ahead() if isinstance(self._command, PathCourse) else None

    def take_goals(self) -> None:
        self._command = None

    def expect_cloud(self, source: str) -> None:
        self.surroundings.expect(source)

    def catch_up(self) -> None:
        self.surroundings.catch_up()

    def look_ahead(self, here: bool) -> None:
        around = self.surroundings
        if self._last is None or not around.is_due(self._last.time):
            return
        around.collect()
        now, state, course, ground = self._last
        position, velocity = state[POSITION], state[VELOCITY]
        aim = course.aim(position, self._limits.ahead)
        request = Request(
            *(position, velocity, aim, around.region, self.position_error),
            *(ground, around.site, self._fixed[0], self._must_land, self._rehearsed_ground),
        )
        around.survey(now, request, here)

    def rehearse_landing(self, stated_ground: float | None) -> None:
        """With a ground, it keeps looking for where it would land."""
        self._rehearsed_ground = stated_ground

    def prospect(self, values: list[float]) -> CandidateSite | None:
        """Of a landing that began now, or of what is left of one."""
        around = self.surroundings
        if not around.known:
            return None
        if (site := around.site or around.prospect) is None:
            return CandidateSite(None, 0.0)
        state = np.array(values)
        stop = self._limits.stopping_place(state, state[VELOCITY])
        return CandidateSite(self._ground_at(site), math.dist(site.place, stop))

    def _ground_at(self, site: Site) -> float | None:
        return None if site.floor is None else site.floor + _LEGS * self._radius

    def clearing(self, state: Array, patience: float) -> Clearing | None:
        """What the obstacles mean for a landing. After `patience`, s, rough ground will do."""
        around = self.surroundings
        self._must_land = self._stranded_for >= patience
        if not around.known:
            return None
        if (site := around.site) is None:
            return Clearing(None, None, 0.0, around.nowhere_to_land)
        ground = self._ground_at(site)
        if ground is None and around.enclosed:  # it may be anywhere, so the descent is slow
            ground = state[HEIGHT] - GROUND_ERROR
        sink = self._steering.fastest_sink(state[POSITION]) if around.descends else 0.0
        return Clearing(site.place, ground, sink, rough=site.rough)

    def set_point(
        self, request: StepRequest, estimate: Array, start: Array, goal: Array, directive: Directive
    ) -> SetPoint:
        """This step's. `start` is the state from which the plan starts."""
        self.surroundings.track.add(request.now - request.age, estimate)
        given_goal = request.reference is not None
        lands = directive.phase is not Phase.FLYING
        follows_command = self._command is not None and not (given_goal or lands)
        if not (follows_command or self.surroundings.known):  # fixed walls need no steering
            self.note = ""
            self._last = self._set_height = None
            return SetPoint(goal)
        landing = None
        if lands and directive.ground is not None:
            landing = _Landing(directive.ground, directive.reference)
            if directive.sink:  # it holds a speed, and no height
                landing = _Landing(directive.ground, np.append(goal[:2], start[HEIGHT]))
        return self._steer(
            request.now, start, directive.walls, goal, given_goal, landing, request.located
        )

    def _steer(
        self,
        now: float,
        state: Array,
        walls: SafeSet,
        goal: Array,
        given_goal: bool,
        landing: _Landing | None,
        located: bool,
    ) -> SetPoint:
        """Along the course, at the velocity nearest to the wanted one that keeps off every face."""
        dt = min(now - self._last.time, _LONGEST_STEP) if self._last else 0.0
        unsteered = self._has_no_new_command(goal if given_goal else None, landing)
        course, reason = self._course(
            now, goal, given_goal, None if landing is None else landing.place, located, unsteered
        )
        if landing is not None and landing.place is None:
            moving = not unsteered and math.hypot(*state[VELOCITY]) > _STEERED
            self._stranded_for = 0.0 if moving else self._stranded_for + dt
        self._last = _Steered(now, state, course, None if landing is None else landing.ground)
        self._keep_off(walls)

        position, preview = state[POSITION], course.preview(dt, state)
        place, velocity = preview[0, :3], preview[0, 3:6]
        self._set_height = None if isinstance(course, GoalCourse) else place[HEIGHT]
        most = self._limits.cruise * (_CATCHING_UP if len(preview) > 1 else 1.0)
        wanted = shortened(velocity + (place - position) / self._lead_times, most)
        allowed = self._steering.allowed(position, wanted)
        held = 0.0 if allowed is wanted else math.dist(wanted, allowed)
        course.yield_to(position, (wanted - allowed) / held if held > 1e-3 else None)

        share = max(1 - held / _HELD_BACK, 0.0) if len(preview) > 1 else 0.0
        motion = None
        if share:
            motion = share * preview
            motion[:, :3] -= share * place
        self.note = reason or self._blocking(dt, wanted, allowed)
        reference = place if course.heading is None else np.append(place, course.heading)
        return SetPoint(reference, allowed - share * velocity, motion, self._steering.room)

    def _has_no_new_command(self, goal: Array | None, landing: _Landing | None) -> bool:
        """Since a landing began. With nowhere to land, it does not go back to an old one."""
        if landing is None:
            self._before_landing = (self._command, self._told_at, goal)
            return False
        if self._before_landing is None:
            self._before_landing = (self._command, self._told_at, goal)
        command, told_at, last_goal = self._before_landing
        same_goal = goal is None or (last_goal is not None and np.array_equal(goal, last_goal))
        return command is self._command and told_at == self._told_at and same_goal

    def _course(
        self,
        now: float,
        goal: Array,
        given_goal: bool,
        descent: Array | None,
        located: bool,
        unsteered: bool,
    ) -> tuple[Course, str]:
        """And why it has stopped, if it has."""
        around, command = self.surroundings, self._command
        trouble = (around.known and around.trouble(now)) if located else "the position is lost"
        if descent is None and (trouble or unsteered or (around.known and around.region is None)):
            self._halt = self._halt or self._stopping()
            return self._halt, f"stopped: {trouble}" if trouble else ""
        self._halt = None
        if descent is not None or given_goal or command is None:
            goal = goal if descent is None else descent
            if self._goal is None or self._goal[0] is not goal:
                self._goal = (goal, GoalCourse(goal))
            return self._goal[1], ""
        timeout = self._settings.spec.controller.velocity_timeout
        if isinstance(command, VelocityCourse) and now > self._told_at + timeout:
            command.tell(np.zeros(4), False)
        return command, ""

    def _stopping(self) -> VelocityCourse:
        return VelocityCourse(self._times, self._limits)

    def _keep_off(self, walls: SafeSet) -> None:
        around, limits, last = self.surroundings, self._limits, self._built_for
        region, descends = around.region, around.descends
        if last is None or last[0] is not walls:
            self._fixed = faces_of(walls, self._settings.prediction_step)
        elif last[1] is region and last[2] == descends:
            return
        self._built_for = (walls, region, descends)
        faces, rates = self._fixed
        standoffs = np.full(len(rates), limits.least)
        if region is not None:
            own = np.full(len(region.offsets), limits.least if descends else limits.standoff)
            faces = Region(*map(np.concatenate, zip(faces, region, strict=True)))
            rates = np.concatenate([rates, limits.rates(region.normals)])
            standoffs = np.concatenate([standoffs, own])
        self._steering = Steering(faces, rates, standoffs, limits)

    def _blocking(self, dt: float, wanted: Array, allowed: Array) -> str:
        square = float(wanted.dot(wanted))
        stuck = square > _WANTING**2 and allowed.dot(wanted) < _CRAWL**2 * square
        self._blocked_for = min(max(self._blocked_for + (dt if stuck else -dt), 0.0), _BLOCKED_TIME)
        self._blocked = (
            self._blocked_for > 0 if self._blocked else self._blocked_for == _BLOCKED_TIME
        )
        return "blocked: it has stopped short of a wall or an obstacle" if self._blocked else ""
