"""The multirotor's equations, in symbols. The controller, the latency and the filter all use them.

The state is the position p and the velocity v in the world, the quaternion q from the body to the
world, with its scalar first and the rotation R, and the body rates w:

    dp/dt = v                   dv/dt = R a + b - drag v
    dq/dt = q (0, w) / 2        dw/dt = alpha - J^-1 (w x (J w + h) + angular_drag w)

The forcing is a and alpha, the accelerations in the body that do not depend on the motion; h, the
rotors' angular momentum; and b, the acceleration in the world by gravity and by any other force.

A change of attitude is a small turn about the body's axes, q (1, turn / 2). So a change of the
state has 12 values, in the order of a measurement, and no attitude is singular.
"""

from typing import Any, NamedTuple

import sympy as sp

Vector = Any  # a sympy column
_TINY = 1e-30  # keeps a direction finite where it has no meaning, as a level body's tilt has none


class Function(NamedTuple):
    """One generated function. In C, its `in_lanes` arguments hold several columns at once."""

    name: str
    doc: str
    arguments: dict[str, Vector]
    result: Vector
    in_lanes: tuple[str, ...] = ()


def _symbols(names: str) -> Vector:
    return sp.Matrix(sp.symbols(names, real=True, seq=True))


def _product(q: Vector, r: Vector) -> Vector:
    u, v = q[1:, 0], r[1:, 0]
    return sp.Matrix([q[0] * r[0] - u.dot(v), *(q[0] * v + r[0] * u + u.cross(v))])


def _rotated(q: Vector, v: Vector) -> Vector:
    twice = 2 * q[1:, 0].cross(v)
    return v + q[0] * twice + q[1:, 0].cross(twice)


def _about(axis: int, angle: Any) -> Vector:
    return sp.Matrix([sp.cos(angle / 2), *(sp.eye(3)[:, axis] * sp.sin(angle / 2))])


QUATERNION = _symbols("qw qx qy qz")
ANGLES = _symbols("roll pitch yaw")
STATE = sp.Matrix([_symbols("x y z"), QUATERNION, _symbols("vx vy vz p q r")])
FORCING = _symbols("ax ay az alpha_x alpha_y alpha_z hx hy hz bx by bz")
INERTIA, INVERSE = (_symbols(f"{name}_(x:z)(x:z)").reshape(3, 3) for name in ("j", "inverse"))
BODY = sp.Matrix([*_symbols("drag angular_drag"), *INERTIA, *INVERSE])


def _resistance(w: Vector, h: Vector) -> Vector:
    return w.cross(INERTIA * w + h) + BODY[1] * w


def _slope(state: Vector, forcing: Vector) -> Vector:
    q, v, w = state[3:7, 0], state[7:10, 0], state[10:, 0]
    a, alpha, h, b = (forcing[i : i + 3, 0] for i in range(0, 12, 3))
    return sp.Matrix(
        [
            v,
            _product(q, sp.Matrix([0, *w])) / 2,
            _rotated(q, a) + b - BODY[0] * v,
            alpha - INVERSE * _resistance(w, h),
        ]
    )


def slope() -> Function:
    arguments = {"state": STATE, "forcing": FORCING, "body": BODY}
    return Function("slope", "The state's derivative by time.", arguments, _slope(STATE, FORCING))


def resistance() -> Function:
    rates, momentum = STATE[10:, 0], FORCING[6:9, 0]
    return Function(
        "resistance",
        "The torque that it takes to keep the rates as they are.",
        {"rates": rates, "momentum": momentum, "body": BODY},
        _resistance(rates, momentum),
    )


def tangent() -> Function:
    change = _symbols("d_x d_y d_z turn_x turn_y turn_z d_vx d_vy d_vz d_p d_q d_r")
    forcing_change = _symbols(" ".join(f"d_{each}" for each in FORCING))
    size, turn = sp.Symbol("size"), change[3:6, 0]
    # With R (I + [turn]x) for R, the turn acts on the state's other values as a change of a would.
    moved = STATE + size * sp.Matrix([change[:3, 0], sp.zeros(4, 1), change[6:, 0]])
    turned = forcing_change + sp.Matrix([turn.cross(FORCING[:3, 0]), sp.zeros(9, 1)])
    by_size = _slope(moved, FORCING + size * turned).diff(size).subs(size, 0)
    turning = change[9:, 0] - STATE[10:, 0].cross(turn)
    return Function(
        "tangent",
        "The derivative by time of a small change of the state, under one of the forcing.",
        {
            "state": STATE,
            "forcing": FORCING,
            "body": BODY,
            "change": change,
            "forcing_change": forcing_change,
        },
        sp.Matrix([by_size[:3, 0], turning, by_size[7:, 0]]),
        ("change", "forcing_change"),
    )


def quaternion_of() -> Function:
    roll, pitch, yaw = ANGLES
    result = _product(_about(2, yaw), _product(_about(1, pitch), _about(0, roll)))
    return Function("quaternion_of", "From Z-Y-X angles.", {"angles": ANGLES}, result)


def angles_of() -> Function:
    w, x, y, z = QUATERNION
    left, up = 2 * (y * z + w * x), w * w - x * x - y * y + z * z
    pitch = sp.atan2(2 * (w * y - x * z), sp.sqrt(left**2 + up**2))
    yaw = sp.atan2(2 * (x * y + w * z), w * w + x * x - y * y - z * z)
    result = sp.Matrix([sp.atan2(left, up), pitch, yaw])
    return Function("angles_of", "Z-Y-X angles.", {"quaternion": QUATERNION}, result)


def tilt_and_heading() -> Function:
    w, x, y, z = QUATERNION
    cosine, sine = sp.sqrt(w * w + z * z + _TINY), sp.sqrt(x * x + y * y + _TINY)
    scale = 2 * sp.atan2(sine, cosine) / (sine * cosine)
    heading = sp.atan2(2 * w * z, w * w - z * z)
    return Function(
        "tilt_and_heading",
        "The attitude as a turn about the vertical, and then a tilt: the tilt's rotation vector, "
        "along the nose and to the left, and the heading. Near level they are roll, pitch and yaw.",
        {"quaternion": QUATERNION},
        sp.Matrix([scale * (w * x + z * y), scale * (w * y - z * x), heading]),
    )


def _turn_per_angle() -> Vector:
    (sr, sp_), (cr, cp) = ([f(angle) for angle in ANGLES[:2]] for f in (sp.sin, sp.cos))
    return sp.Matrix([[1, 0, -sp_], [0, cr, sr * cp], [0, -sr, cr * cp]])


def turn_of() -> Function:
    change = _symbols("d_roll d_pitch d_yaw")
    return Function(
        "turn_of",
        "The turn about the body's axes that a small change of Z-Y-X angles makes.",
        {"angles": ANGLES, "change": change},
        _turn_per_angle() * change,
    )


def angle_change_of() -> Function:
    turn, least = _symbols("turn_x turn_y turn_z"), _symbols("min_pitch_cosine")
    cosine = sp.Max(sp.cos(ANGLES[1]), least[0])
    inverse = sp.simplify(_turn_per_angle().inv()).replace(sp.tan, lambda a: sp.sin(a) / sp.cos(a))
    return Function(
        "angle_change_of",
        "The inverse of `turn_of`, which is kept finite nose up and nose down.",
        {"angles": ANGLES, "turn": turn, "least": least},
        inverse.subs(sp.cos(ANGLES[1]), cosine) * turn,
    )


def lag_shares() -> Function:
    (lags,) = length = _symbols("lags")
    left = sp.exp(-lags)
    mean = (1 - left) / lags  # of exp(-lags s) over s from 0 to 1
    half_change = 6 * (mean - left) / lags - 3 * mean  # 6 times the mean of that times (s - 1/2)
    return Function(
        "lag_shares",
        "A motor's gap to its command over a step of so many time constants, as shares of the "
        "first: both ends of the line with its mean and its first moment, and then what is left.",
        {"length": length},
        sp.Matrix([mean - half_change, mean + half_change, left]),
    )


def spin_up_shares() -> Function:
    begin, end, left = shares = _symbols("begin end left")
    ends = sp.Matrix([begin, end])
    return Function(
        "spin_up_shares",
        "From `lag_shares`, for a rotor's speed at both ends of those lines: the share of its "
        "change that is still to come, and then its rate of change over the mean.",
        {"shares": shares},
        sp.Matrix([(ends - sp.ones(2, 1) * left) / (1 - left), 2 * ends / (begin + end)]),
    )


def thrust_root() -> Function:
    thrust, rounding = given = _symbols("thrust rounding")
    root = thrust / sp.root(thrust**2 + rounding**2, 4)
    return Function(
        "thrust_root",
        "The root of a thrust, which a rotor's speed goes with, and its derivative. It has the "
        "thrust's sign, and is rounded off near zero, where it would be steep.",
        {"given": given},
        sp.Matrix([root, root.diff(thrust)]),
    )


FUNCTIONS = (
    slope,
    resistance,
    tangent,
    quaternion_of,
    angles_of,
    tilt_and_heading,
    turn_of,
    angle_change_of,
    lag_shares,
    spin_up_shares,
    thrust_root,
)
