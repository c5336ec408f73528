"""What the control thread asks of the corridor builder, and what it gets back."""

from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.floor import Site
from jmls_mpc_ros.geometry.region import Region


class Request(NamedTuple):
    """Where the vehicle is, and where it is bound."""

    position: Array
    velocity: Array
    aim: Array
    present: Region | None
    error: float  # m by which the position may be wrong in the world
    stated_ground: float | None  # given while it is landing
    site: Site | None
    walls: Region  # the fixed ones
    must_land: bool = False  # on rough ground, if there is no other
    rehearsed_ground: float | None = None  # the stated one, while it may soon have to land


class Survey(NamedTuple):
    """The regions on offer, and what was found about landing."""

    regions: list[Region]  # the most wanted first
    present_is_void: bool = False  # a point has been seen in it
    site: Site | None = None
    descends: bool = False  # the regions are open to the site's floor
    enclosed: bool = False  # a sensor aboard sees something near
    nowhere_to_land: bool = False
    points: Array | None = None  # those near, for drawing
    prospect: Site | None = None  # where it would land, if it had to now
