"""The fixed values of the simulated multirotor. A scenario's `simulation` gives the rest."""

from typing import NamedTuple

Range = tuple[float, float]  # low and high


class PlantParameters(NamedTuple):
    """Of `MultirotorPlant` and `RigidBody`."""

    gust_time: float = 1.0  # s; the gust force's correlation time, which is assumed
    max_substep: float = 0.005  # s, of the Runge-Kutta integration; 0.15 rad of a 30 rad/s spin
    max_substep_on_legs: float = 0.001  # s; the legs are stiff, and their force is held over it


class LandingGearParameters(NamedTuple):
    """Of `LandingGear`. They are assumed, for a typical vehicle."""

    frequency: float = 50.0  # rad/s, of the whole vehicle on its legs: it sags 4 mm
    damping_ratio: float = 0.7  # so that it hardly bounces
    friction: float = 0.5  # Coulomb's coefficient
    creep: float = 0.05  # m/s; below this, friction fades to nothing, so that it can be integrated
    spread: float = 1.1  # radii of gyration from the centre of mass to a foot, forward and sideways
    depth: float = 0.8  # the same, downward
    max_fall: float = 40.0  # m/s^2; 4 g, a bound by which contact is ruled out for a step


class RandomAirframeParameters(NamedTuple):
    """The ranges that a suite's `airframes` does not set. Sizes scale as real vehicles' do."""

    arm: Range = (0.15, 0.24)  # m, at 1 kg
    arm_exponent: float = 0.43  # an arm grows as the mass to this
    lag: Range = (0.012, 0.045)  # s, of a motor that speeds up, at 1 kg
    lag_exponent: float = 0.4  # a lag grows as the mass to this
    lag_down: Range = (1.0, 1.6)  # times that lag; a motor slows less quickly than it speeds up
    gyration: Range = (0.42, 0.65)  # arms; the radius of gyration about roll and pitch
    unevenness: Range = (-0.15, 0.15)  # of that inertia, added in roll and taken away in pitch
    rotor_height: Range = (-0.05, 0.2)  # arms above the centre of mass
    tip_speed: float = 100.0  # m/s at full thrust, on a blade of half an arm; only I speed matters
    reference_mass: float = 1.56779  # kg, of the bundled hexacopter; wind and drag scale from it
    reference_drag: float = 0.1  # N s/m, at that mass
    gravity: float = 9.81  # m/s^2; the default of `model.gravity`


PLANT = PlantParameters()
GEAR = LandingGearParameters()
RANDOM_AIRFRAME = RandomAirframeParameters()
