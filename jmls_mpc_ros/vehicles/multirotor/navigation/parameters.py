"""The thresholds of flight among obstacles and along paths, in one table for each mechanism.

A value that its line does not derive was set by judgement and by tuning on simulated flights. The
line says what it guards against. A survey is one run of `CorridorBuilder.survey`.
"""

from typing import NamedTuple


class LimitsParameters(NamedTuple):
    """Of `Limits`."""

    reaction_time: float = 0.22  # s to tilt the other way, beyond the latency and the motors' lag
    spare_share: float = 0.5  # of the thrust that a failure leaves; the rest is a margin
    min_braking: float = 0.4  # m/s^2; so that a vehicle with no thrust to spare can still move
    turning_share: float = 0.75  # of the braking, for bends; the rest is for feedback


class SteeringParameters(NamedTuple):
    """Of `Steering`."""

    speed_share: float = 0.6  # of the speed toward a face that its barrier allows, as a margin
    standoff_weight: float = 25.0  # against a change of velocity; standoff is given up last
    min_floor_normal: float = 0.1  # downward; a steeper face is a wall, and limits no descent
    min_way: float = 0.01  # m; a shorter way has no direction to move across


class CourseParameters(NamedTuple):
    """Of `PathCourse` and `VelocityCourse`."""

    free_lag: float = 0.3  # m that the vehicle may trail its set point, which then slows
    max_lag: float = 0.6  # m at which a path's set point stands still, so that no corner is cut
    max_depth: float = 1.5  # m that a path may run inside a wall while the vehicle slides along
    joining_length: float = 2.0  # m at a path's start in which it is joined, so no lap is skipped
    joining_distance: float = 1.0  # m; a path that is further off is flown from its first point
    compared_places: int = 32  # at which two paths must agree, to be the same; bounds the work
    shown_length: float = 40.0  # m of the way ahead, for drawing
    shown_points: int = 100  # of that; bounds the message
    max_yaw_rate: float = 1.0  # rad/s that a command may ask for; under `spinning`
    max_heading_lag: float = 0.5  # rad; the heading's set point waits, so that it does not wind up
    spinning: float = 1.5  # rad/s; in a faster turn, the nose is no guide to "forward"


class CorridorParameters(NamedTuple):
    """Of `Surroundings` and `CorridorBuilder`."""

    survey_period: float = 0.15  # s, when no cloud comes sooner; keeps a region ahead of it
    room_tolerance: float = 0.03  # m that a new region may take away, below the clearance: noise
    range_noise: float = 0.03  # m by which a new cloud may reach into the present region
    roaming: float = 1.5  # m that it may move before the points near it are picked again
    over_site: float = 0.25  # m from a site at which it goes down; twice that keeps it going
    steep: float = 0.3  # a squared sine, 33 degrees; a steeper way into the unseen is slowed:
    creep_room: float = 0.3  # m to a guessed point ahead, which gives about 0.3 m/s


class PoseHistoryParameters(NamedTuple):
    """Of `PoseHistory`."""

    length: float = 2.0  # s; no sensor that guards a flight is later
    max_extrapolation: float = 0.1  # s from an estimate to a cloud's stamp; more misplaces walls
    unstamped_age: float = 0.2  # s before it came, in which a cloud may have seen the vehicle


class OwnReturnsParameters(NamedTuple):
    """Of `OwnReturns`."""

    margin: float = 0.07  # m beyond the sphere in which a return is the vehicle's own, for noise
    max_growth: float = 0.25  # m; a return that is further beyond `model.radius` is no part of it
    same_place: float = 0.05  # m on the body, within which a return has stayed put, for noise
    backed_off: float = 0.2  # m; well over `same_place`, so that a wall would have moved


class SiteSearchParameters(NamedTuple):
    """Of `SiteSearch`."""

    near_search: float = 2.0  # m to each side, at first; cheap enough for every survey
    wide_search: float = 4.5  # m to each side, if that finds nothing
    wide_every: int = 5  # surveys from one wide search to the next, to bound the work
    cramped_cost: float = 3.0  # m further to a site, that 1 m more of standoff is worth
    stalled_surveys: int = 50  # with no descent, after which a site is given up: 7.5 s at most
    max_barred: int = 20  # such places that are remembered, to bound the work
    noise: float = 0.05  # m, of ranges and of the position; a choice does not flip on less


class BlindSpotsParameters(NamedTuple):
    """Of `BlindSpots`."""

    sectors: int = 36  # of bearing; 10 degrees resolve the edge of a camera's view
    sample: int = 8000  # returns of a scan from which the field is learnt, to bound the work
    memory: float = 30.0  # s for which a hidden point is kept, so that a stale one goes in the end
    voxel: float = 0.05  # m; one point is kept in each, to bound the memory
    beside: float = 1.5  # m from the vertical; such a point may be the floor, and is kept for good
    range_noise: float = 0.06  # m beyond the nearest return, within which a point may be hidden
    leeway: float = 0.2  # m that it may slide up or down into the unseen, to follow a slope
    min_range: float = 6.0  # m remembered; a narrow field loses sight of the floor this far ahead
    covered: float = 0.3  # m around the vertical, in which a remembered point spares a guess
    rim: float = 0.05  # of a sine, 3 degrees; a return within it is at the edge of the field
    overhung: float = 0.7  # of a sector's furthest return; a nearer rim is a roof, and no wall


class StarvationParameters(NamedTuple):
    """Of `StarvationMonitor`."""

    starved: float = 0.02  # of the expected returns; open ground gives several times this
    thin: float = 0.2  # of them; with fewer, a wall may have gaps that the vehicle fits
    scan_period: float = 2.0  # s; no sensor that guards a flight is slower
    stream: int = 4  # clouds in a row at a sensor's pace; a program may set two or three maps so
    station: float = 1.0  # m, the side of the cube within which one reference scan is kept
    stations: int = 16  # reference scans; they cover the way back to beyond a region's reach
    samples: int = 256  # points of a reference scan; enough to notice a surface with 2% of it


class MapCheckParameters(NamedTuple):
    """Of `jmls-mpc check`."""

    far_map: float = 30.0  # m; a mesh in cm puts the nearest wall that a vehicle fits this far off


LIMITS = LimitsParameters()
STEERING = SteeringParameters()
COURSE = CourseParameters()
CORRIDOR = CorridorParameters()
POSE_HISTORY = PoseHistoryParameters()
OWN_RETURNS = OwnReturnsParameters()
SITE_SEARCH = SiteSearchParameters()
BLIND_SPOTS = BlindSpotsParameters()
STARVATION = StarvationParameters()
MAP_CHECK = MapCheckParameters()
