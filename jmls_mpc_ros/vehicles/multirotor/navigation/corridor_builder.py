"""The work on clouds, outside the control step: placing them, and growing regions in them."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.floor import Site
from jmls_mpc_ros.geometry.points import at_least, blocks, chosen, joined, real_points
from jmls_mpc_ros.geometry.region import Region, apart_from, free_share, grow
from jmls_mpc_ros.geometry.spacing import check_gaps
from jmls_mpc_ros.vehicles.multirotor.navigation.blind_spots import BlindSpots
from jmls_mpc_ros.vehicles.multirotor.navigation.courses import shortened
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.own_returns import OwnReturns
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import CORRIDOR, SITE_SEARCH
from jmls_mpc_ros.vehicles.multirotor.navigation.pose_history import PosedCloud
from jmls_mpc_ros.vehicles.multirotor.navigation.site_search import SiteSearch
from jmls_mpc_ros.vehicles.multirotor.navigation.starvation import StarvationMonitor
from jmls_mpc_ros.vehicles.multirotor.navigation.steering import way_through
from jmls_mpc_ros.vehicles.multirotor.navigation.survey import Request, Survey

_NONE = np.zeros((0, 3))


class _Points:
    """A cloud, and the column of it that is within `extent` of the vehicle."""

    def __init__(self, points: Array, extent: float) -> None:
        self._all = self._near = points
        self._extent = extent + CORRIDOR.roaming
        self._centre = (math.inf, math.inf)

    def near(self, position: Array) -> Array:
        if math.dist(position[:2], self._centre) > CORRIDOR.roaming:
            self._centre = (position[0], position[1])
            x, y, _ = self._all.T
            within = np.abs(x - position[0]) < self._extent
            self._near = at_least(self._all, within & (np.abs(y - position[1]) < self._extent))
        return self._near


class CorridorBuilder:
    """Places each cloud (`take`), and grows free convex regions along the way ahead (`survey`).

    A region is {p: n_i . p <= b_i}, with its faces moved in by the vehicle's radius. While it
    lands, the way leads to a site. `stored` is the file's cloud, which stays beside the newest.
    One thread at a time may use it.
    """

    def __init__(self, stored: Array | None, radius: float, limits: Limits) -> None:
        self._own = OwnReturns(radius)
        self._limits = limits
        self._unplaced = stored
        self._near = limits.ahead + 2 * (limits.reach + radius)  # a region's box, turned any way
        self._extent = max(
            self._near, limits.reach + SITE_SEARCH.wide_search + radius + limits.standoff
        )
        self._blind_spots = BlindSpots(limits.ahead + limits.reach + radius)
        self._sites = SiteSearch(limits)
        self._candidate_sites = SiteSearch(limits)  # for a landing that has not begun
        self._starvation = StarvationMonitor(self._near)
        self._gaps_are_checked = False  # in a sensor's scans, whose unit does not change
        self._stored = self._newest = _Points(_NONE, self._extent)
        self._last_full = self._newest  # a thin scan adds to this one, and does not replace it
        self._recalled = _NONE
        self._has_map = stored is not None
        self._aboard = False  # the newest cloud is from a sensor on the vehicle
        self._changed = False  # since the last survey
        self._error = 0.0  # m, of the position, at that survey

    def take(self, posed: PosedCloud) -> None:
        """Raises InputError, and then keeps the last cloud."""
        cloud, rotation, position, earlier = posed
        returns = cloud.load()
        aboard = cloud.origin is not None
        parts = []
        real = 0
        for block in map(real_points, blocks(returns)):
            placed = block if cloud.origin is None else (rotation @ block.T + position[:, None]).T
            parts.append(self._own.without(placed, earlier, position))
            real += len(block)
        if not real and (aboard or cloud.slots):
            raise InputError("it has no returns, as if blinded")
        points = joined(*parts)
        thin = self._is_thin(points, posed)
        self._aboard = aboard
        self._changed = True
        if cloud.origin is not None:
            self._own.learn(points, position, rotation)
            origin = position + rotation @ cloud.origin
            recalled = self._blind_spots.recall(points, origin, rotation, cloud.time or 0.0)
            self._recalled = self._own.without(recalled, position, position)
        else:
            self._recalled = _NONE
        self._newest = _Points(points, self._extent)
        self._starvation.remember(len(points), self._newest.near(position), position)
        if not thin:
            self._last_full = self._newest

    def _is_thin(self, points: Array, posed: PosedCloud) -> bool:
        """Whether the cloud is a thin scan. Raises InputError if it would hide a wall."""
        cloud, section = posed.cloud, self._limits.section
        is_scan = self._starvation.is_scan(
            cloud.time or 0.0, cloud.lasts or math.inf, cloud.origin is not None, not len(points)
        )
        thin = is_scan and self._starvation.is_thin(len(points), posed.position)
        if not (section.isolated_points or (is_scan and self._gaps_are_checked)):
            width = section.narrowest_gap(self._own.radius)
            self._gaps_are_checked |= check_gaps(points, width)
        return thin

    def survey(self, request: Request) -> Survey:
        position, limits, present = request.position, self._limits, request.present
        if self._unplaced is not None:
            stored = self._own.without(self._unplaced, position, position)
            self._stored = _Points(stored, self._extent)
            self._unplaced = None
        points = joined(self._stored.near(position), self._newest.near(position), self._recalled)
        if self._last_full is not self._newest:
            points = joined(points, self._last_full.near(position))
        # A sensor aboard errs with the vehicle, so the error cancels.
        error = min(request.error, CORRIDOR.roaming) * (self._has_map or not self._aboard)
        radius = self._own.radius + error
        changed = self._changed or error > self._error
        self._changed = False
        self._error = error

        looked = request.stated_ground is not None and present is not None
        site = self._sites.choose(points, request, radius) if looked else None
        aim = request.aim
        descends = False
        if site is not None:
            within = CORRIDOR.over_site * (2 if site is request.site else 1)
            descends = math.dist(site.place, position[:2]) < within
            aim = np.append(site.place, position[2] - limits.ahead * descends)
        enclosed = self._aboard and len(points) > 0
        nearby = ~apart_from(points, position, position, self._near + 2 * error)
        around = points
        points = at_least(around, nearby)
        if site is not None and descends:
            points = chosen(points, points[:, 2] > site.top)

        aim = position + shortened(aim - position, limits.ahead)
        ahead = points if descends else self._with_the_unseen(points, position, aim, radius)
        hindered = free_share(points, position, aim, radius + limits.standoff) < 1
        if hindered and present is not None and not descends:
            aim = way_through(present, position, aim, limits)
            aim = position + shortened(aim - position, limits.ahead)
        regions = [self._toward(ahead, position, aim, radius)]
        moved_off = request.site is not None and not (descends and site is request.site)
        void = present is None or (
            (changed or moved_off) and present.holds_any(points, radius - CORRIDOR.range_noise)
        )
        if void:
            stop = position + shortened(limits.stopping_time * request.velocity, limits.ahead)
            regions.append(self._toward(points, position, stop, radius))
        nowhere = looked and site is None
        prospect = self._candidate_site(around, request, radius)
        return Survey(regions, void, site, descends, enclosed, nowhere, around, prospect)

    def _candidate_site(self, points: Array, request: Request, radius: float) -> Site | None:
        if request.rehearsed_ground is None or request.present is None:
            return None
        forced = request._replace(stated_ground=request.rehearsed_ground, must_land=True)
        return self._candidate_sites.choose(points, forced, radius)

    def _with_the_unseen(self, points: Array, start: Array, aim: Array, radius: float) -> Array:
        """And guesses, where no map or sensor tells. A point just ahead makes it creep."""
        if self._has_map or not self._aboard:
            return points
        way = aim - start
        room = radius + self._limits.standoff
        parts = [points, self._blind_spots.guesses(start, aim, room)]
        if way[2] ** 2 > CORRIDOR.steep * (way @ way) and self._blind_spots.hides(way[None])[0]:
            parts.append((start + (room + CORRIDOR.creep_room) / math.hypot(*way) * way)[None])
        return joined(*parts)

    def _toward(self, points: Array, start: Array, aim: Array, radius: float) -> Region:
        share = free_share(points, start, aim, radius + self._limits.least)
        return grow(points, start, start + share * (aim - start), radius, self._limits.reach)
