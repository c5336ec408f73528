"""The work on clouds, outside the control step: placing them, and growing regions in them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.floor import SEARCHED, Site, find_site
from jmls_mpc_ros.geometry.points import chosen, real_points
from jmls_mpc_ros.geometry.region import Region, apart_from, free_share, grow
from jmls_mpc_ros.vehicles.multirotor.navigation.courses import shortened
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.steering import way_through
from jmls_mpc_ros.vehicles.multirotor.navigation.track import Sighting
from jmls_mpc_ros.vehicles.multirotor.walls import GROUND_ERROR

_OWN = 0.07  # m beyond the sphere, within which a return is the vehicle's own, with its noise
_NOISE = 0.03  # m by which a new cloud may reach into the present region
_ROAMING = 1.5  # m that the vehicle may move before the points near it are picked again
_OVER_SITE = 0.25  # m from which it goes down
_CRAMPED_COST = 3.0  # m further to a site, per m of standoff


class Request(NamedTuple):
    position: Array
    velocity: Array
    aim: Array
    present: Region | None
    error: float  # m by which the position may be wrong in the world
    stated_ground: float | None  # given while it is landing
    site: Site | None
    walls: Region  # the fixed ones


class Survey(NamedTuple):
    regions: list[Region]  # the most wanted first
    present_is_void: bool = False  # a point has been seen in it
    site: Site | None = None
    descends: bool = False  # the regions are open to the site's floor
    enclosed: bool = False  # a sensor aboard sees something near
    points: Array | None = None  # those near, for drawing


class _Points:
    """A cloud, and the column of it that is within `extent` of the vehicle."""

    def __init__(self, points: Array, extent: float) -> None:
        self._all, self._extent = points, extent + _ROAMING
        self._near, self._centre = points, (math.inf, math.inf)

    def near(self, position: Array) -> Array:
        if math.dist(position[:2], self._centre) > _ROAMING:
            (x, y, _), self._centre = self._all.T, (position[0], position[1])
            within = np.abs(x - position[0]) < self._extent
            self._near = chosen(self._all, within & (np.abs(y - position[1]) < self._extent))
        return self._near


class Surveyor:
    """One thread at a time. `stored` is the file's cloud, which stays beside the newest."""

    def __init__(self, stored: Array | None, radius: float, limits: Limits) -> None:
        self._radius, self._limits, self._unplaced = radius, limits, stored
        # A region's box, turned any way, and the search for a site from where it will stop.
        self._extent = max(
            limits.ahead + 2 * (limits.reach + radius),
            limits.reach + SEARCHED + radius + 2 * limits.standoff,
        )
        self._stored = self._newest = _Points(np.zeros((0, 3)), self._extent)
        self._in_the_world, self._aboard, self._changed = stored is not None, False, False
        self._error = 0.0

    def take(self, sighting: Sighting) -> None:
        """Raises InputError, and then keeps the last cloud."""
        cloud, rotation, position, earlier = sighting
        points = real_points(cloud.load())
        if cloud.aboard:
            points = (rotation @ points.T + position[:, None]).T
        points = self._without_own(points, earlier, position)
        if cloud.slots and not len(points) and len(self._newest.near(position)):
            raise InputError("it has no returns where the last had some, as if it were blinded")
        self._newest, self._aboard, self._changed = (
            _Points(points, self._extent),
            cloud.aboard,
            True,
        )

    def survey(self, request: Request) -> Survey:
        position, limits, present = request.position, self._limits, request.present
        if self._unplaced is not None:
            stored = self._without_own(self._unplaced, position, position)
            self._stored, self._unplaced = _Points(stored, self._extent), None
        parts = [each.near(position) for each in (self._stored, self._newest)]
        points = np.hstack([part.T for part in parts]).T if len(parts[0]) else parts[1]
        # A sensor aboard errs with the vehicle, so the error cancels.
        error = min(request.error, _ROAMING) * (self._in_the_world or not self._aboard)
        radius, changed = self._radius + error, self._changed or error > self._error
        self._changed, self._error = False, error

        site = self._site(points, request, radius)
        aim, descends = request.aim, False
        if site is not None:
            descends = math.dist(site.place, position[:2]) < _OVER_SITE * (
                1 + (site is request.site)
            )
            aim = np.append(site.place, position[2] - limits.ahead * descends)
        enclosed = self._aboard and len(points) > 0
        x, y, z = (points - position).T
        nearby = x * x + y * y + z * z < (limits.ahead + 2 * (limits.reach + radius)) ** 2
        if site is not None and descends:
            nearby &= z > site.top - position[2]
        around, points = points, chosen(points, nearby)

        aim = position + shortened(aim - position, limits.ahead)
        hindered = free_share(points, position, aim, radius + limits.standoff) < 1
        if hindered and present is not None and not descends:
            aim = way_through(present, position, aim, limits)
            aim = position + shortened(aim - position, limits.ahead)
        regions = [self._toward(points, position, aim, radius)]
        moved_off = request.site is not None and not (descends and site is request.site)
        void = present is None or (
            (changed or moved_off) and present.holds_any(points, radius - _NOISE)
        )
        if void:
            stop = position + shortened(limits.stopping_time * request.velocity, limits.ahead)
            regions.append(self._toward(points, position, stop, radius))
        return Survey(regions, void, site, descends, enclosed, around)

    def _toward(self, points: Array, start: Array, aim: Array, radius: float) -> Region:
        share = free_share(points, start, aim, radius + self._limits.least)
        return grow(points, start, start + share * (aim - start), radius, self._limits.reach)

    def _without_own(self, points: Array, start: Array, end: Array) -> Array:
        apart = apart_from(points, start, end, self._radius + _OWN)
        return points if apart.all() else chosen(points, apart)

    def _site(self, points: Array, request: Request, radius: float) -> Site | None:
        site, ground, position = request.site, request.stated_ground, request.position
        if ground is None or request.present is None:
            return None
        if site and site.floor is not None and site.is_clear(points, position[2], radius + _OWN):
            return site
        stop = position + self._limits.stopping_time * request.velocity
        near = np.append(stop[:2] if site is None else site.place, position[2])
        stated = (ground - radius - GROUND_ERROR, ground + GROUND_ERROR)
        found = find_site(points, near, radius, self._limits.least, stated, self._costs(request))
        unchanged = found and site and found.floor is site.floor and (found[0] == site[0]).all()
        return site if unchanged else found

    def _costs(self, request: Request) -> Callable[[Array], Array]:
        """A place is within reach if the present region, which is convex, has it."""
        limits, present, walls = self._limits, request.present, request.walls
        assert present is not None
        normals, offsets = map(np.concatenate, zip(present, walls, strict=True))
        offsets = offsets - normals[:, 2] * request.position[2]
        here = float(np.min(offsets - normals[:, :2] @ request.position[:2]))

        def costs(places: Array) -> Array:
            rooms = (offsets - places @ normals[:, :2].T).min(axis=1)
            cramped = _CRAMPED_COST * np.maximum(limits.standoff - rooms, 0.0)
            return np.where(rooms > min(limits.least, here - _OWN), cramped, np.inf)

        return costs
