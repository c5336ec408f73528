"""The region that the vehicle is in, those on offer, and whether its cloud is to be trusted."""

import math
from concurrent.futures import Future, wait
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.floor import Site
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.vehicles.multirotor.navigation.corridor_builder import CorridorBuilder
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import CORRIDOR
from jmls_mpc_ros.vehicles.multirotor.navigation.pose_history import PosedCloud, PoseHistory
from jmls_mpc_ros.vehicles.multirotor.navigation.survey import Request, Survey
from jmls_mpc_ros.vehicles.navigator import Cloud
from jmls_mpc_ros.vehicles.rigid_state import POSITION, VELOCITY
from jmls_mpc_ros.worker import background_worker


class _Result(NamedTuple):
    """Of one piece of work by the corridor builder."""

    survey: Survey | None
    cloud: Cloud | None  # that it took in
    fault: str


class Surroundings:
    """The control step's side of `CorridorBuilder`, which works on another thread.

    It hands over each cloud and request, collects the regions on offer, and holds the one that the
    step has adopted. A step never waits for it.
    """

    def __init__(self, stored: Array | None, radius: float, limits: Limits, period: float) -> None:
        self._builder = CorridorBuilder(stored, radius, limits)
        self._limits = limits
        self._period = period
        self._worker = background_worker("regions")
        self._running: Future[_Result] | None = None
        self._waiting: Cloud | None = None
        awaited = limits.section.timeout is not None or limits.section.sensor is not None
        self.known = stored is not None or awaited
        self._expiry = -math.inf if awaited else math.inf
        self._lasts = self._fault = ""
        self._silent_source = ""  # what is known of a source that has yet to be heard
        self.reset()

    def reset(self) -> None:
        """The clouds stay. One that can go stale has."""
        self.catch_up()
        self.track = PoseHistory(self._period)
        self._running = None
        self._surveyed = -math.inf
        self._expiry = math.inf if self._expiry == math.inf else -math.inf
        self.region: Region | None = None
        self.site: Site | None = None
        self.descends = self.enclosed = False
        self._offer = Survey([])

    @property
    def nowhere_to_land(self) -> bool:
        return self._offer.nowhere_to_land

    @property
    def points(self) -> Array | None:
        return self._offer.points

    @property
    def prospect(self) -> Site | None:
        return self._offer.prospect

    def take(self, cloud: Cloud) -> None:
        self._waiting = cloud
        self.known = True
        self._silent_source = ""

    def expect(self, source: str) -> None:
        self._expiry = -math.inf
        self.known = True
        self._silent_source = source

    def lose(self, reason: str) -> None:
        self._refuse(reason)
        self._waiting = None  # it came before the one that is lost

    def _refuse(self, reason: str) -> None:
        self._fault = f"a cloud cannot be used: {reason}"
        self.known = True

    def hurry(self) -> None:
        self._surveyed = -math.inf

    def trouble(self, now: float) -> str:
        """Why it must not move, if so."""
        if self._fault or now <= self._expiry:
            return self._fault
        if self._expiry == -math.inf:
            waiting = "waiting for a cloud of obstacles"
            return f"{waiting}: {self._silent_source}" if self._silent_source else waiting
        return f"the cloud of obstacles is stale: none is stamped within the last {self._lasts}"

    def is_due(self, now: float) -> bool:
        fresh = self._waiting is not None or now >= self._surveyed + CORRIDOR.survey_period
        return self.known and fresh and (self._running is None or self._running.done())

    def survey(self, now: float, request: Request, here: bool) -> None:
        cloud, self._waiting = self._waiting, None
        self._surveyed = now
        posed = None
        try:
            if cloud is not None:
                lasts = _or(self._limits.section.timeout, _or(cloud.lasts, math.inf))
                timed = cloud._replace(time=_or(cloud.time, now), lasts=lasts)
                posed = self.track.posed(cloud)._replace(cloud=timed)
        except InputError as error:
            self.lose(str(error))
        if here:
            self._receive(self._work(posed, request))
        else:
            self._running = self._worker.submit(self._work, posed, request)

    def catch_up(self) -> None:
        if self._running is not None:
            wait([self._running])

    def collect(self) -> None:
        if self._running is not None and self._running.done():
            running, self._running = self._running, None
            self._receive(running.result())

    def candidate(self, state: Array, stranded: bool) -> tuple[Region, bool] | None:
        """The next to try, and whether it must be taken even if it has no plan.

        `stranded` says that the present one has no plan either.
        """
        regions, void = self._offer[:2]
        while regions:
            region = regions.pop(0)
            if void and not regions:
                return region, True
            rooms = region.rooms(state[POSITION])
            least = self._limits.least
            if self.region is not None:
                least = min(least, self.region.rooms(state[POSITION]).min())
            closing = (
                region.normals.dot(state[VELOCITY]) - self._limits.rates(region.normals) * rooms
            )
            if rooms.min() > least - CORRIDOR.room_tolerance and (stranded or closing.max() <= 0):
                return region, stranded
        return None

    def adopt(self, region: Region) -> None:
        self.region = region
        self.descends = self._offer.descends
        self._offer.regions.clear()

    def _work(self, posed: PosedCloud | None, request: Request) -> _Result:
        taken = None
        fault = ""
        try:
            try:
                if posed is not None:
                    self._builder.take(posed)
                    taken = posed.cloud
            except InputError as error:
                fault = str(error)
            return _Result(self._builder.survey(request), taken, fault)
        except Exception as error:  # as when memory runs out: it stops, and flies on
            return _Result(None, None, f"internal error: {error!r}")

    def _receive(self, result: _Result) -> None:
        survey, cloud, fault = result
        if fault:
            self._refuse(fault)
        if cloud is not None:
            lasts = _or(cloud.lasts, math.inf)
            self._expiry = _or(cloud.time, 0.0) + lasts
            self._fault = ""
            self._lasts = f"{lasts:g} s (obstacles.timeout)"
        if survey is not None:
            if self._offer.present_is_void and self._offer.regions:  # no step came between
                survey = survey._replace(present_is_void=True)
            self.descends &= survey.descends and survey.site is self.site
            self._offer = survey
            self.site, self.enclosed = survey.site, survey.enclosed


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
