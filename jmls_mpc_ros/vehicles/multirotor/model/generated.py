"""Generated from scripts/derivation/equations.py by `python -m scripts.derivation`.

Each argument has a row for each of its values. A row is a float, or an array that broadcasts.
"""

from collections.abc import Sequence

import numpy as np

from jmls_mpc_ros.arrays import Array

Rows = Array | Sequence[Array | float]


def slope(state: Rows, forcing: Rows, body: Rows) -> Array:
    """The state's derivative by time."""
    (
        _,
        _,
        _,
        qw,
        qx,
        qy,
        qz,
        vx,
        vy,
        vz,
        p,
        q,
        r,
    ) = state
    (
        ax,
        ay,
        az,
        alpha_x,
        alpha_y,
        alpha_z,
        hx,
        hy,
        hz,
        bx,
        by,
        bz,
    ) = forcing
    (
        drag,
        angular_drag,
        j_xx,
        j_xy,
        j_xz,
        j_yx,
        j_yy,
        j_yz,
        j_zx,
        j_zy,
        j_zz,
        inverse_xx,
        inverse_xy,
        inverse_xz,
        inverse_yx,
        inverse_yy,
        inverse_yz,
        inverse_zx,
        inverse_zy,
        inverse_zz,
    ) = body
    t0 = p / 2
    t1 = qy / 2
    t2 = qz / 2
    t3 = q / 2
    t4 = r / 2
    t5 = -2 * ay * qz + 2 * az * qy
    t6 = -2 * ax * qy + 2 * ay * qx
    t7 = 2 * ax * qz - 2 * az * qx
    t8 = hz + j_zx * p + j_zy * q + j_zz * r
    t9 = hy + j_yx * p + j_yy * q + j_yz * r
    t10 = angular_drag * p + q * t8 - r * t9
    t11 = hx + j_xx * p + j_xy * q + j_xz * r
    t12 = angular_drag * q - p * t8 + r * t11
    t13 = angular_drag * r + p * t9 - q * t11
    return np.array(
        [
            vx,
            vy,
            vz,
            -q * t1 - qx * t0 - r * t2,
            -q * t2 + qw * t0 + r * t1,
            qw * t3 - qx * t4 + qz * t0,
            qw * t4 + qx * t3 - qy * t0,
            ax + bx - drag * vx + qw * t5 + qy * t6 - qz * t7,
            ay + by - drag * vy + qw * t7 - qx * t6 + qz * t5,
            az + bz - drag * vz + qw * t6 + qx * t7 - qy * t5,
            alpha_x - inverse_xx * t10 - inverse_xy * t12 - inverse_xz * t13,
            alpha_y - inverse_yx * t10 - inverse_yy * t12 - inverse_yz * t13,
            alpha_z - inverse_zx * t10 - inverse_zy * t12 - inverse_zz * t13,
        ]
    )


def resistance(rates: Rows, momentum: Rows, body: Rows) -> Array:
    """The torque that it takes to keep the rates as they are."""
    (
        p,
        q,
        r,
    ) = rates
    (
        hx,
        hy,
        hz,
    ) = momentum
    (
        _,
        angular_drag,
        j_xx,
        j_xy,
        j_xz,
        j_yx,
        j_yy,
        j_yz,
        j_zx,
        j_zy,
        j_zz,
        _,
        _,
        _,
        _,
        _,
        _,
        _,
        _,
        _,
    ) = body
    t0 = hz + j_zx * p + j_zy * q + j_zz * r
    t1 = hy + j_yx * p + j_yy * q + j_yz * r
    t2 = hx + j_xx * p + j_xy * q + j_xz * r
    return np.array(
        [
            angular_drag * p + q * t0 - r * t1,
            angular_drag * q - p * t0 + r * t2,
            angular_drag * r + p * t1 - q * t2,
        ]
    )


def tangent(state: Rows, forcing: Rows, body: Rows, change: Rows, forcing_change: Rows) -> Array:
    """The derivative by time of a small change of the state, under one of the forcing."""
    (
        _,
        _,
        _,
        qw,
        qx,
        qy,
        qz,
        _,
        _,
        _,
        p,
        q,
        r,
    ) = state
    (
        ax,
        ay,
        az,
        _,
        _,
        _,
        hx,
        hy,
        hz,
        _,
        _,
        _,
    ) = forcing
    (
        drag,
        angular_drag,
        j_xx,
        j_xy,
        j_xz,
        j_yx,
        j_yy,
        j_yz,
        j_zx,
        j_zy,
        j_zz,
        inverse_xx,
        inverse_xy,
        inverse_xz,
        inverse_yx,
        inverse_yy,
        inverse_yz,
        inverse_zx,
        inverse_zy,
        inverse_zz,
    ) = body
    (
        _,
        _,
        _,
        turn_x,
        turn_y,
        turn_z,
        d_vx,
        d_vy,
        d_vz,
        d_p,
        d_q,
        d_r,
    ) = change
    (
        d_ax,
        d_ay,
        d_az,
        d_alpha_x,
        d_alpha_y,
        d_alpha_z,
        d_hx,
        d_hy,
        d_hz,
        d_bx,
        d_by,
        d_bz,
    ) = forcing_change
    t0 = -ax * turn_y + ay * turn_x + d_az
    t1 = 2 * qy
    t2 = ax * turn_z - az * turn_x + d_ay
    t3 = 2 * t2
    t4 = -qz * t3 + t0 * t1
    t5 = -ay * turn_z + az * turn_y + d_ax
    t6 = qx * t3 - t1 * t5
    t7 = -2 * qx * t0 + 2 * qz * t5
    t8 = hz + j_zx * p + j_zy * q + j_zz * r
    t9 = d_hz + d_p * j_zx + d_q * j_zy + d_r * j_zz
    t10 = hy + j_yx * p + j_yy * q + j_yz * r
    t11 = d_hy + d_p * j_yx + d_q * j_yy + d_r * j_yz
    t12 = angular_drag * d_p + d_q * t8 - d_r * t10 + q * t9 - r * t11
    t13 = hx + j_xx * p + j_xy * q + j_xz * r
    t14 = d_hx + d_p * j_xx + d_q * j_xy + d_r * j_xz
    t15 = angular_drag * d_q - d_p * t8 + d_r * t13 - p * t9 + r * t14
    t16 = angular_drag * d_r + d_p * t10 - d_q * t13 + p * t11 - q * t14
    return np.array(
        [
            d_vx,
            d_vy,
            d_vz,
            d_p - q * turn_z + r * turn_y,
            d_q + p * turn_z - r * turn_x,
            d_r - p * turn_y + q * turn_x,
            d_bx - d_vx * drag + qw * t4 + qy * t6 - qz * t7 + t5,
            d_by - d_vy * drag + qw * t7 - qx * t6 + qz * t4 + t2,
            d_bz - d_vz * drag + qw * t6 + qx * t7 - qy * t4 + t0,
            d_alpha_x - inverse_xx * t12 - inverse_xy * t15 - inverse_xz * t16,
            d_alpha_y - inverse_yx * t12 - inverse_yy * t15 - inverse_yz * t16,
            d_alpha_z - inverse_zx * t12 - inverse_zy * t15 - inverse_zz * t16,
        ]
    )


def quaternion_of(angles: Rows) -> Array:
    """From Z-Y-X angles."""
    (
        roll,
        pitch,
        yaw,
    ) = angles
    t0 = roll / 2
    t1 = np.sin(t0)
    t2 = pitch / 2
    t3 = np.sin(t2)
    t4 = yaw / 2
    t5 = np.sin(t4)
    t6 = t3 * t5
    t7 = np.cos(t0)
    t8 = np.cos(t2)
    t9 = np.cos(t4)
    t10 = t3 * t9
    return np.array(
        [
            t1 * t6 + t7 * t8 * t9,
            t1 * t8 * t9 - t6 * t7,
            t1 * t5 * t8 + t10 * t7,
            -t1 * t10 + t5 * t7 * t8,
        ]
    )


def angles_of(quaternion: Rows) -> Array:
    """Z-Y-X angles."""
    (
        qw,
        qx,
        qy,
        qz,
    ) = quaternion
    t0 = 2 * qx
    t1 = 2 * qy
    t2 = qw * t0 + qz * t1
    t3 = qz * qz
    t4 = qx * qx
    t5 = (qw * qw) - (qy * qy)
    t6 = t3 - t4 + t5
    return np.array(
        [
            np.arctan2(t2, t6),
            np.arctan2(qw * t1 - qz * t0, np.sqrt((t2 * t2) + (t6 * t6))),
            np.arctan2(2 * qw * qz + qy * t0, -t3 + t4 + t5),
        ]
    )


def tilt_and_heading(quaternion: Rows) -> Array:
    """The attitude as a turn about the vertical, and then a tilt: the tilt's rotation vector, along
    the nose and to the left, and the heading. Near level they are roll, pitch and yaw."""
    (
        qw,
        qx,
        qy,
        qz,
    ) = quaternion
    t0 = qw * qw
    t1 = qz * qz
    t2 = 1 / np.sqrt(t0 + t1 + 1.0e-30)
    t3 = np.sqrt((qx * qx) + (qy * qy) + 1.0e-30)
    t4 = 2 * t2 * np.arctan(t2 * t3) / t3
    return np.array(
        [t4 * (qw * qx + qy * qz), t4 * (qw * qy - qx * qz), np.arctan2(2 * qw * qz, t0 - t1)]
    )


def turn_of(angles: Rows, change: Rows) -> Array:
    """The turn about the body's axes that a small change of Z-Y-X angles makes."""
    (
        roll,
        pitch,
        _,
    ) = angles
    (
        d_roll,
        d_pitch,
        d_yaw,
    ) = change
    t0 = np.cos(roll)
    t1 = np.sin(roll)
    t2 = np.cos(pitch)
    return np.array(
        [
            d_roll - d_yaw * np.sin(pitch),
            d_pitch * t0 + d_yaw * t1 * t2,
            -d_pitch * t1 + d_yaw * t0 * t2,
        ]
    )


def angle_change_of(angles: Rows, turn: Rows, least: Rows) -> Array:
    """The inverse of `turn_of`, which is kept finite nose up and nose down."""
    (
        roll,
        pitch,
        _,
    ) = angles
    (
        turn_x,
        turn_y,
        turn_z,
    ) = turn
    (min_pitch_cosine,) = least
    t0 = np.sin(pitch)
    t1 = np.sin(roll)
    t2 = 1 / np.maximum(min_pitch_cosine, np.cos(pitch))
    t3 = t1 * t2 * turn_y
    t4 = np.cos(roll)
    t5 = t2 * t4 * turn_z
    return np.array([t0 * t3 + t0 * t5 + turn_x, -t1 * turn_z + t4 * turn_y, t3 + t5])


def lag_shares(length: Rows) -> Array:
    """A motor's gap to its command over a step of so many time constants, as shares of the first:
    both ends of the line with its mean and its first moment, and then what is left."""
    (lags,) = length
    t0 = 1 / lags
    t1 = np.exp(-lags)
    t2 = 1 - t1
    t3 = t0 * t2
    t4 = -t0 * (6 * t0 * t2 - 6 * t1)
    return np.array([4 * t3 + t4, -2 * t3 - t4, t1])


def spin_up_shares(shares: Rows) -> Array:
    """From `lag_shares`, for a rotor's speed at both ends of those lines: the share of its change
    that is still to come, and then its rate of change over the mean."""
    (
        begin,
        end,
        left,
    ) = shares
    t0 = -left
    t1 = 1 / (1 - left)
    t2 = 2 / (begin + end)
    return np.array([t1 * (begin + t0), t1 * (end + t0), begin * t2, end * t2])


def thrust_root(given: Rows) -> Array:
    """The root of a thrust, which a rotor's speed goes with, and its derivative. It has the
    thrust's sign, and is rounded off near zero, where it would be steep."""
    (
        thrust,
        rounding,
    ) = given
    t0 = thrust * thrust
    t1 = (rounding * rounding) + t0
    t2 = 1 / np.sqrt(np.sqrt(t1))
    return np.array([t2 * thrust, -t0 / (2 * (t1 * np.sqrt(np.sqrt(t1)))) + t2])
