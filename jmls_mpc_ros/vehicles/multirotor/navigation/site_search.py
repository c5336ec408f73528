"""Where to land among obstacles: the nearest clear floor that a straight, level line reaches."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.floor import Site, Standard, find_sites
from jmls_mpc_ros.geometry.points import chosen
from jmls_mpc_ros.geometry.region import Region, free_share
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import GROUND_ERROR
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import SITE_SEARCH
from jmls_mpc_ros.vehicles.multirotor.navigation.survey import Request


class SiteSearch:
    """Chooses where to land, and keeps to that site while it stays clear and within reach.

    It looks near and then wide for a roomy floor, and then for a tight one. With none, it sinks as
    far as is free, and looks again. A vehicle that must land takes rough ground.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._failures = 0  # searches in a row
        self._may_sink = True
        self._barred: list[Array] = []  # places where a descent has stalled
        self._progress = (math.inf, 0)  # the least height over the site, and the surveys since

    def choose(self, points: Array, request: Request, radius: float) -> Site | None:
        """The same object, for as long as the site stays good."""
        site, position = request.site, request.position
        noise = SITE_SEARCH.noise
        stop = self._limits.stopping_place(position, request.velocity)
        near = np.append(stop if site is None else site.place, position[2])
        level = chosen(points, abs(points[:, 2] - position[2]) < radius + self._limits.least)

        def is_reached(place: Array) -> bool:
            """Just over a floor, the floor itself would bar any line."""
            if math.dist(place, position[:2]) < radius:
                return True
            distance = radius + self._limits.least - (0.0 if site is None else noise)
            return free_share(level, position, np.append(place, position[2]), distance) == 1

        stalled = self._has_stalled(site, position, radius)
        seen = site is not None and site.floor is not None
        clear = site and seen and not stalled and site.is_clear(points, position[2], radius + noise)
        if site and clear and is_reached(site.place):
            return site
        ground = request.stated_ground or 0.0
        stated = (ground - radius - GROUND_ERROR, ground + GROUND_ERROR)
        searches = [(SITE_SEARCH.near_search, Standard.ROOMY)]
        if site and not seen:  # a floor that shows at the last moment puts all others out of reach
            searches += [(0.0, Standard.ROOMY)]
        if widens := self._failures % SITE_SEARCH.wide_every == 0:
            searches += [
                (SITE_SEARCH.wide_search, Standard.ROOMY),
                (SITE_SEARCH.near_search, Standard.TIGHT),
            ]
            if request.must_land:
                searches += [(SITE_SEARCH.near_search, Standard.ROUGH)]
        for searched, standard in searches:
            needed = radius + (self._limits.least if standard is Standard.TIGHT else noise)
            for found in find_sites(
                *(points, near, searched, radius, self._limits.least, stated),
                lambda places: self._costs(request, places),
                standard,
                request.must_land,
            ):
                deep = (
                    found.floor is not None and position[2] - found.floor > SITE_SEARCH.wide_search
                )
                if request.must_land and deep and (searched, standard) == searches[0] and widens:
                    break  # the wider search may find the rim of this pit
                if is_reached(found.place) and found.is_clear(points, position[2], needed):
                    self._failures = 0
                    self._may_sink = True
                    same = site and not seen and found.floor is None and (found[0] == site[0]).all()
                    return site if same else found
        self._failures += 1
        lower = self._lower(points, request, radius)
        return _right_here(points, request, radius) if request.must_land and not lower else lower

    def _has_stalled(self, site: Site | None, position: Array, radius: float) -> bool:
        lowest, surveys = self._progress
        over = site is not None and math.dist(site.place, position[:2]) < radius
        if not (site and over and site.floor is not None and position[2] > site.floor + radius):
            self._progress = (math.inf, 0)
        elif position[2] < lowest - SITE_SEARCH.noise:
            self._progress = (position[2], 0)
        elif surveys < SITE_SEARCH.stalled_surveys:
            self._progress = (lowest, surveys + 1)
        else:
            self._progress = (math.inf, 0)
            self._barred = [*self._barred[-SITE_SEARCH.max_barred :], site.place]
            return True
        return False

    def _lower(self, points: Array, request: Request, radius: float) -> Site | None:
        """It sinks as far as is free, once, as a beam may bar the way only at this height."""
        position, site = request.position, request.site
        below = position + np.array([0.0, 0.0, -self._limits.standoff])
        if free_share(points, position, below, radius + self._limits.least + SITE_SEARCH.noise) < 1:
            self._may_sink = False
        if not self._may_sink:
            return None
        is_here = site and site.floor is None and math.dist(site.place, position[:2]) < radius
        return site if is_here else Site(position[:2], None)

    def _costs(self, request: Request, places: Array) -> Array:
        def rooms(region: Region) -> Array:
            """At each place, and then where the vehicle is."""
            level = np.vstack([places, request.position[:2]]) @ region.normals[:, :2].T
            offsets = region.offsets - region.normals[:, 2] * request.position[2]
            return np.min(offsets - level, axis=1, initial=np.inf)

        assert request.present is not None
        limits = self._limits
        walls = rooms(request.walls)
        cramped = np.clip(
            limits.standoff - np.minimum(rooms(request.present), walls), 0, limits.standoff
        )
        inside = walls > min(limits.least, walls[-1] - SITE_SEARCH.noise)
        for place in self._barred:
            inside[:-1] &= np.hypot(*(places - place).T) > 2 * limits.least
        return np.where(inside, SITE_SEARCH.cramped_cost * cramped, np.inf)[:-1]


def _right_here(points: Array, request: Request, radius: float) -> Site:
    """The last resort, as when it has already come down among the points."""
    position, site = request.position, request.site
    if site and site.rough and math.dist(site.place, position[:2]) < radius:
        return site
    x, y, z = (points - position).T
    under = z[(z < 0) & (x * x + y * y < (2 * radius) ** 2)]
    return Site(position[:2], position[2] + under.max(initial=-2 * radius), rough=True)
