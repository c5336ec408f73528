"""What `jmls-mpc check` can work out about a multirotor."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import (
    DescentEnvelope,
    hover_governor,
)
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import GROUND_ERROR
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover, analyse_hover
from jmls_mpc_ros.vehicles.multirotor.model.parameters import STEADY_SPIN
from jmls_mpc_ros.vehicles.multirotor.parameters import SURVIVABILITY
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Finding, Guess, Survivability

# EKF2 finds its attitude's error in the body as that was EKF2_DELAY_MAX ago, and corrects the body
# as it is now. In a spin the correction has turned away by then, and makes the error grow.
_ON_PX4 = "PX4 loses its attitude in a spin unless EKF2_DELAY_MAX is about 20 ms (docs/px4.md)"


def hover_text(hover: Hover) -> str:
    if hover.spins:
        return "cannot hold attitude without a spin"
    if hover.holds_attitude:
        yaw = "keeps yaw" if hover.keeps_yaw else "loses yaw"
        return f"can hover, thrust margin {hover.thrust_margin:.0%}, {yaw}"
    if hover.level_lift < 1 + SURVIVABILITY.no_margin:
        return f"cannot hover: it lifts {hover.level_lift:.0%} of its weight when level"
    return "cannot hover: to stay level, its rotors must lift more than its weight"


def outlook(
    airframe: Airframe, hover: Hover, mode: int, name: str, settings: Settings
) -> Survivability:
    spare = hover.thrust_margin
    if not (hover.spins or hover.holds_attitude):
        return Survivability(hover_text(hover), min(spare, 0.0), None)
    arm = airframe.positions[airframe.effectiveness[mode].argmin()]
    extra_mass = SURVIVABILITY.extra_mass
    offset = SURVIVABILITY.off_centre * np.append(arm[:2], 0.0)
    latency = settings.spec.model.latency + SURVIVABILITY.extra_latency
    heavy = {"mass_scale": 1 + extra_mass, "latency": latency}
    if not hover.spins:
        worse = replace(
            airframe, mass=(1 + extra_mass) * airframe.mass, positions=airframe.positions - offset
        )
        if (worse_hover := analyse_hover(worse, mode)).holds_attitude:
            trial = _trial(settings, name, arm, {"plant": heavy})
            return Survivability(hover_text(hover), spare, trial, f"{extra_mass:.0%} heavy")
        text = (
            f"its thrust margin on paper is {spare:.0%}, but {extra_mass:.0%} heavy and with its "
            f"centre of mass {1e3 * np.linalg.norm(offset):.0f} mm nearer that rotor, it "
            f"{hover_text(worse_hover)}"
        )
        return Survivability(text, spare, None)

    lift = hover.spin_lift
    text = f"{hover_text(hover)}; spinning, it lifts {lift:.0%} of its weight"
    if lift < 1:
        return Survivability(text, min(spare, 0.0), None)
    # No real vehicle lacks drag in yaw, and more of it makes the spin slower to build.
    drag = airframe.expected_drag_rate * airframe.inertia[2, 2]
    if not airframe.angular_drag:
        text += f", with model.angular_drag guessed as {drag:.2g}"
    error = SURVIVABILITY.inertia_error
    awkward = {
        "inertia_scale": [1 + error, 1 + error, 1 - error],
        "momentum_scale": 1 + SURVIVABILITY.momentum_error,
        "angular_drag": airframe.angular_drag or SURVIVABILITY.extra_drag * drag,
    }
    return Survivability(
        text,
        spare,
        _trial(settings, name, arm, {"plant": heavy | awkward}),
        f"{extra_mass:.0%} heavy and with a worse inertia",
        _trial(settings, name, arm, {"plant": {"angular_drag": drag}}),
        _doubt(airframe, hover, mode, lift) or (_ON_PX4 if settings.spec.px4 else ""),
    )


def _doubt(airframe: Airframe, hover: Hover, mode: int, lift: float) -> str:
    """Why a recovery by a spin often fails, where a few flights may be lucky.

    The rotors' momentum h opposes the spin r. The body steadies itself as a gyroscope only once
    (J_z - J_x) r is well over h.
    """
    if lift < STEADY_SPIN.ample_lift:
        return f"few recover that lift under {STEADY_SPIN.ample_lift:.0%}"
    ratio = float(airframe.thrust_max.sum()) / airframe.weight
    if round(ratio, 2) < SURVIVABILITY.least_thrust_to_weight:
        least = SURVIVABILITY.least_thrust_to_weight
        return f"its thrust-to-weight ratio of {ratio:.2f} is under {least:g}"
    inertia, thrusts = airframe.inertia.diagonal(), hover.trim.thrusts
    spin = abs(hover.trim.yaw_acceleration) / airframe.expected_drag_rate
    momentum = abs(float(airframe.effects[mode, -1] @ np.sqrt(np.abs(thrusts))))
    needed = (
        SURVIVABILITY.spin_over_momentum * momentum / max(inertia[2] - inertia[:2].mean(), 1e-12)
    )
    if spin < needed:
        return f"its spin of {spin:.0f} rad/s is slow beside its rotors' momentum"
    return ""


def _trial(settings: Settings, name: str, arm: Array, truth: dict[str, Any]) -> dict[str, Any]:
    """A hover at the reference, in which the rotor at `arm` fails."""
    walls, start = settings.safe_set, np.zeros(RIGID_BODY)
    governor = hover_governor(walls, settings.spec.controller.reference_margin)
    start[:3] = governor.govern(settings.reference, ())[0][:3]
    # It lurches toward the rotor that fails, so that one faces the nearest wall.
    start[YAW] = _bearing_of_nearest_wall(walls, start) - math.atan2(arm[1], arm[0])
    return {
        "reference": start[:3],
        "estimator.initial_state": None,
        "estimator.initial_belief": None,
        "simulation": {
            "initial_state": start,
            "duration": SURVIVABILITY.time_before + SURVIVABILITY.time_after,
            "switches": [{"time": SURVIVABILITY.time_before, "mode": name}],
            **truth,
        },
    }


def momentum_guess(airframe: Airframe) -> Guess:
    each = float(np.abs(airframe.momentum).mean()) * math.sqrt(airframe.hover_thrust)
    return Guess(
        "rotor momentum",
        f"is guessed, as {each:.2g} N m s a rotor in a hover",
        "give model.rotor.inertia and speed_max",
        {f"{scale:g} times that": {"momentum_scale": scale} for scale in SURVIVABILITY.momenta},
    )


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


def _bearing_of_nearest_wall(walls: SafeSet, state: Array) -> float:
    nearest, bearing = math.inf, 0.0
    for normal, lower, upper in zip(walls.normals, walls.lower, walls.upper, strict=True):
        level, length = normal @ state, math.hypot(*normal[:2])
        for sign, room in ((-1, level - lower), (1, upper - level)):
            if length and room / length < nearest:
                nearest, bearing = room / length, math.atan2(sign * normal[1], sign * normal[0])
    return bearing
