"""What `jmls-mpc check` can work out about a multirotor."""

import math
from dataclasses import replace

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import (
    DescentEnvelope,
    hover_governor,
)
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import GROUND_ERROR, MARGINS
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover, analyse_hover
from jmls_mpc_ros.vehicles.multirotor.model.steady_spin import can_hold_spin
from jmls_mpc_ros.vehicles.multirotor.model.trim import UNDISTURBED
from jmls_mpc_ros.vehicles.multirotor.parameters import SURVIVABILITY
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Finding, Survivability


def hover_text(hover: Hover) -> str:
    if hover.holds_attitude:
        yaw = "keeps yaw" if hover.keeps_yaw else "loses yaw"
        return f"can hover, thrust margin {hover.thrust_margin:.0%}, {yaw}"
    if hover.steers_attitude and hover.thrust_margin < SURVIVABILITY.no_margin:
        return f"cannot hover: it lifts {1 + hover.thrust_margin:.0%} of its weight when level"
    if hover.steers_attitude:
        return "cannot hover: to stay level, its rotors must lift more than its weight"
    return "cannot hold attitude: the rotors left cannot both roll and pitch it either way"


def outlook(
    airframe: Airframe, hover: Hover, mode: int, name: str, settings: Settings
) -> Survivability:
    if not hover.holds_attitude:
        return Survivability(hover_text(hover), min(hover.thrust_margin, 0.0), math.inf, None)
    arm = airframe.positions[airframe.effectiveness[mode].argmin()]
    extra_mass = SURVIVABILITY.extra_mass
    offset = SURVIVABILITY.off_centre * np.append(arm[:2], 0.0)
    worse = replace(
        airframe, mass=(1 + extra_mass) * airframe.mass, positions=airframe.positions - offset
    )
    if not (worse_hover := analyse_hover(worse, mode)).holds_attitude:
        text = (
            f"its thrust margin on paper is {hover.thrust_margin:.0%}, but {extra_mass:.0%} heavy "
            f"and with its centre of mass {1e3 * np.linalg.norm(offset):.0f} mm nearer that rotor, "
            f"it {hover_text(worse_hover)}"
        )
        return Survivability(text, hover.thrust_margin, math.inf, None)
    controller, walls = settings.spec.controller, settings.safe_set
    start = np.zeros(RIGID_BODY)
    governor = hover_governor(walls, controller.reference_margin)
    start[:3] = governor.govern(settings.reference, ())[0][:3]
    # It lurches toward the rotor that fails, so that one faces the nearest wall.
    start[YAW] = _bearing_of_nearest_wall(walls, start) - math.atan2(arm[1], arm[0])
    latency = settings.spec.model.latency + SURVIVABILITY.extra_latency
    trial = {
        "reference": start[:3],
        "estimator.initial_state": None,
        "estimator.initial_belief": None,
        "simulation": {
            "initial_state": start,
            "duration": SURVIVABILITY.time_before + SURVIVABILITY.time_after,
            "switches": [{"time": SURVIVABILITY.time_before, "mode": name}],
            "plant": {"mass_scale": 1 + extra_mass, "latency": latency},
        },
    }
    fastest = MARGINS.stopped_spin * (controller.spin_limit or math.inf)
    spin = _steady_spin(airframe, hover, mode, fastest)
    text = f"{extra_mass:.0%} heavy"
    return Survivability(hover_text(hover), hover.thrust_margin, spin, trial, text)


def setup_findings(airframe: Airframe, settings: Settings) -> list[Finding]:
    found = []
    landing = settings.spec.landing
    if landing is not None:
        if settings.reference[2] < landing.ground:
            found.append(Finding("landing", "has its ground above the reference", False))
        lowest = DescentEnvelope(settings, landing.ground).spot(settings.reference[:2])[2]
        if lowest > landing.ground - SURVIVABILITY.reach_share * GROUND_ERROR:
            text = "may not reach the ground: the safe set's steep sides close above it"
            found.append(Finding("landing", text, False))
    if settings.spec.px4 is not None and airframe.thrust_min.min() < 0:
        found.append(
            Finding("px4", "the bridge cannot reverse a motor; set thrust_min to 0", False)
        )
    return found


def _steady_spin(airframe: Airframe, hover: Hover, mode: int, limit: float) -> float:
    """The least at which drag and a wobble stop it speeding up."""
    sign = math.copysign(1.0, hover.trim.yaw_acceleration)
    spins = np.arange(0.0, min(limit, SURVIVABILITY.max_spin), SURVIVABILITY.spin_step)
    for spin in spins.tolist():
        if can_hold_spin(
            airframe, mode, sign * spin, UNDISTURBED, airframe.angular_drag / airframe.inertia[2, 2]
        ):
            return float(spin)
    return math.inf


def _bearing_of_nearest_wall(walls: SafeSet, state: Array) -> float:
    nearest, bearing = math.inf, 0.0
    for normal, lower, upper in zip(walls.normals, walls.lower, walls.upper, strict=True):
        level, length = normal @ state, math.hypot(*normal[:2])
        for sign, room in ((-1, level - lower), (1, upper - level)):
            if length and room / length < nearest:
                nearest, bearing = room / length, math.atan2(sign * normal[1], sign * normal[0])
    return bearing
