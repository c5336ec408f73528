"""Random multirotors, for a campaign. Sizes scale with mass as those of real vehicles do."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field
from transforms3d.axangles import axangle2mat

from jmls_mpc_ros.schema.fields import Integer, NonNegative, Positive, Section
from jmls_mpc_ros.vehicles.multirotor.simulator.parameters import RANDOM_AIRFRAME


def _ordered(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("must be [low, high]")
    return ends


_Range = Annotated[list[NonNegative], AfterValidator(_ordered)]
_PositiveRange = Annotated[list[Positive], AfterValidator(_ordered)]
_Share = Annotated[NonNegative, Field(le=1)]


class Airframes(Section):
    """Each trial gets a new multirotor, and its first switch a rotor. A pair is [low, high]."""

    rotors: list[Annotated[Integer, Field(ge=4, le=12, multiple_of=2)]] = Field(
        default=[6, 8], min_length=1, description="Numbers of rotors, equally likely."
    )
    mass: _PositiveRange = Field(default=[0.3, 25], description="kg, uniform in its logarithm.")
    thrust_to_weight: _PositiveRange = Field(default=[1.8, 4.5], description="When healthy.")
    idle: _Range = Field(default=[0, 0.06], description="`thrust_min`, over `thrust_max`.")
    offset: _Range = Field(default=[0, 0.15], description="Of the centre of mass, in arms.")
    toward_failure: _Share = Field(
        default=0.5, description="The share whose offset is toward the rotor that fails."
    )
    coaxial: _Share = Field(default=0.2, description="The share with two rotors on each arm.")
    shuffled: _Share = Field(default=0.3, description="Of the rest, those with spins in any order.")
    canted: _Share = Field(default=0.3, description="The share with tilted rotors.")
    cant: _Range = Field(default=[0, 0.2], description="Their tilt, rad.")
    inertia_tilt: _Range = Field(
        default=[0, 0.05], description="Of the principal axis of yaw from the vertical, rad."
    )
    # The next four are the ranges of published quadrotors.
    yaw_inertia: _PositiveRange = Field(
        default=[1.64, 1.92], description="Over the inertia in roll and pitch. A flat body has 2."
    )
    torque_per_thrust: _PositiveRange = Field(
        default=[0.07, 0.13], description="In arms, uniform in its logarithm."
    )
    yaw_drag: _Range = Field(
        default=[0.25, 0.8], description="Of the plant alone, over its yaw inertia, 1/s."
    )
    momentum: _Range = Field(
        default=[0.5, 2.2],
        description="Of a quarter of the rotors in a hover, over the yaw inertia, rad/s.",
    )
    momentum_error: _Share = Field(
        default=0.3, description="The share by which the plant's may differ from the model's."
    )
    healthy: _Share = Field(default=0.0, description="The share in which no rotor fails.")
    wind: NonNegative = Field(
        default=0.5,
        description="The largest force on a 1.57 kg vehicle, N. It grows with area, as drag does.",
    )


def draw_airframe(ranges: Airframes, random: np.random.Generator) -> dict[str, Any]:
    """As changes to a scenario."""

    def scale(ends: Any) -> float:
        return math.exp(random.uniform(*np.log(ends)))

    count = int(random.choice(ranges.rotors))
    mass = scale(ranges.mass)
    arm = random.uniform(*RANDOM_AIRFRAME.arm) * mass**RANDOM_AIRFRAME.arm_exponent
    lag = random.uniform(*RANDOM_AIRFRAME.lag) * mass**RANDOM_AIRFRAME.lag_exponent
    failing = int(random.integers(count))
    thrust_max = _within(random, ranges.thrust_to_weight) * mass * RANDOM_AIRFRAME.gravity / count
    inertia = _inertia(ranges, random) * mass * arm**2
    area = (mass / RANDOM_AIRFRAME.reference_mass) ** (2 / 3)
    wind = random.standard_normal(3)
    wind *= random.uniform(0, ranges.wind) * area / np.linalg.norm(wind)
    changes: dict[str, Any] = {
        "model.mass": mass,
        "model.inertia": inertia.tolist(),
        "model.rotor": {
            "thrust_min": _within(random, ranges.idle) * thrust_max,
            "thrust_max": thrust_max,
            "torque_per_thrust": scale(ranges.torque_per_thrust) * arm,
            "lag_up": lag,
            "lag_down": lag * random.uniform(*RANDOM_AIRFRAME.lag_down),
        },
        "model.rotors": _rotors(ranges, random, count, arm, failing),
        "simulation.plant.angular_drag": _within(random, ranges.yaw_drag) * float(inertia[2, 2]),
        "simulation.plant.drag": RANDOM_AIRFRAME.reference_drag * area,
        "simulation.plant.wind": wind.tolist(),
    }
    healthy = random.uniform() < ranges.healthy
    mode = "nominal" if healthy else f"rotor_{failing + 1}_failed"
    in_hover = _within(random, ranges.momentum) * float(inertia[2, 2]) * 4 / count
    speed_max = RANDOM_AIRFRAME.tip_speed / (arm / 2)
    hover_speed = speed_max * math.sqrt(mass * RANDOM_AIRFRAME.gravity / count / thrust_max)
    changes["model.rotor"] |= {"inertia": in_hover / hover_speed, "speed_max": speed_max}
    changes["simulation.plant.momentum_scale"] = 1 + ranges.momentum_error * random.uniform(-1, 1)
    return {**changes, "simulation.switches.0.mode": mode}


def _within(random: np.random.Generator, ends: list[float]) -> float:
    return random.uniform(ends[0], ends[1])


def _inertia(ranges: Airframes, random: np.random.Generator) -> Any:
    """Over mass x arm^2."""
    uneven = random.uniform(*RANDOM_AIRFRAME.unevenness)
    lean = random.uniform(0, 2 * math.pi)
    moments = np.diag([1 + uneven, 1 - uneven, _within(random, ranges.yaw_inertia)])
    axes = axangle2mat([math.cos(lean), math.sin(lean), 0], _within(random, ranges.inertia_tilt))
    axes = axes @ axangle2mat([0, 0, 1], random.uniform(0, math.pi))
    inertia = random.uniform(*RANDOM_AIRFRAME.gyration) ** 2 * axes @ moments @ axes.T
    return (inertia + inertia.T) / 2


def _rotors(
    ranges: Airframes, random: np.random.Generator, count: int, arm: float, failing: int
) -> list[dict[str, Any]]:
    index, spins = np.arange(count), np.resize([1, -1], count)
    if random.uniform() < ranges.coaxial and count > 4:
        index = index // 2 * 2
    elif random.uniform() < ranges.shuffled:
        spins = random.permutation(spins)
    angles = 2 * math.pi * (index + 0.5) / count
    outward = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    toward = random.uniform() < ranges.toward_failure
    lean = angles[failing] if toward else random.uniform(0, 2 * math.pi)
    centre = _within(random, ranges.offset) * np.array([math.cos(lean), math.sin(lean), 0])
    height = random.uniform(*RANDOM_AIRFRAME.rotor_height)
    positions = arm * (outward - centre + np.array([0, 0, height]))
    # Tilted inward, or along the circle so as to help in yaw, or some of each.
    cant = _within(random, ranges.cant) * (random.uniform() < ranges.canted)
    mix = random.uniform(0, math.pi / 2)
    along = np.cross([0, 0, 1], outward) * -spins[:, None]
    axes = math.tan(cant) * (math.cos(mix) * along - math.sin(mix) * outward) + np.array([0, 0, 1])
    return [
        {"position": position.tolist(), "spin": "ccw" if spin > 0 else "cw", "axis": axis.tolist()}
        for position, spin, axis in zip(positions, spins, axes, strict=True)
    ]
