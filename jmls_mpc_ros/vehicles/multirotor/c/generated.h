/* Generated from scripts/derivation/equations.py by `python -m scripts.derivation`.
 * ../model/generated.py is the same, and says what each function gives. */
#ifndef JMLS_GENERATED_H
#define JMLS_GENERATED_H

#include "../../../core/c/vector.h"

/* clang-format off */

ALWAYS_INLINE void slope(double *restrict out, const double *state, const double *forcing, const
        double *body)
{
    const double qw = state[3], qx = state[4], qy = state[5], qz = state[6], vx = state[7], vy =
        state[8], vz = state[9], p = state[10], q = state[11], r = state[12];
    const double ax = forcing[0], ay = forcing[1], az = forcing[2], alpha_x = forcing[3], alpha_y =
        forcing[4], alpha_z = forcing[5], hx = forcing[6], hy = forcing[7], hz = forcing[8], bx =
        forcing[9], by = forcing[10], bz = forcing[11];
    const double drag = body[0], angular_drag = body[1], j_xx = body[2], j_xy = body[3], j_xz =
        body[4], j_yx = body[5], j_yy = body[6], j_yz = body[7], j_zx = body[8], j_zy = body[9],
        j_zz = body[10], inverse_xx = body[11], inverse_xy = body[12], inverse_xz = body[13],
        inverse_yx = body[14], inverse_yy = body[15], inverse_yz = body[16], inverse_zx = body[17],
        inverse_zy = body[18], inverse_zz = body[19];
    const double t0 = p/2;
    const double t1 = qy/2;
    const double t2 = qz/2;
    const double t3 = q/2;
    const double t4 = r/2;
    const double t5 = -2*ay*qz + 2*az*qy;
    const double t6 = -2*ax*qy + 2*ay*qx;
    const double t7 = 2*ax*qz - 2*az*qx;
    const double t8 = hz + j_zx*p + j_zy*q + j_zz*r;
    const double t9 = hy + j_yx*p + j_yy*q + j_yz*r;
    const double t10 = angular_drag*p + q*t8 - r*t9;
    const double t11 = hx + j_xx*p + j_xy*q + j_xz*r;
    const double t12 = angular_drag*q - p*t8 + r*t11;
    const double t13 = angular_drag*r + p*t9 - q*t11;
    out[0] = vx;
    out[1] = vy;
    out[2] = vz;
    out[3] = -q*t1 - qx*t0 - r*t2;
    out[4] = -q*t2 + qw*t0 + r*t1;
    out[5] = qw*t3 - qx*t4 + qz*t0;
    out[6] = qw*t4 + qx*t3 - qy*t0;
    out[7] = ax + bx - drag*vx + qw*t5 + qy*t6 - qz*t7;
    out[8] = ay + by - drag*vy + qw*t7 - qx*t6 + qz*t5;
    out[9] = az + bz - drag*vz + qw*t6 + qx*t7 - qy*t5;
    out[10] = alpha_x - inverse_xx*t10 - inverse_xy*t12 - inverse_xz*t13;
    out[11] = alpha_y - inverse_yx*t10 - inverse_yy*t12 - inverse_yz*t13;
    out[12] = alpha_z - inverse_zx*t10 - inverse_zy*t12 - inverse_zz*t13;
}

ALWAYS_INLINE void resistance(double *restrict out, const double *rates, const double *momentum,
        const double *body)
{
    const double p = rates[0], q = rates[1], r = rates[2];
    const double hx = momentum[0], hy = momentum[1], hz = momentum[2];
    const double angular_drag = body[1], j_xx = body[2], j_xy = body[3], j_xz = body[4], j_yx =
        body[5], j_yy = body[6], j_yz = body[7], j_zx = body[8], j_zy = body[9], j_zz = body[10];
    const double t0 = hz + j_zx*p + j_zy*q + j_zz*r;
    const double t1 = hy + j_yx*p + j_yy*q + j_yz*r;
    const double t2 = hx + j_xx*p + j_xy*q + j_xz*r;
    out[0] = angular_drag*p + q*t0 - r*t1;
    out[1] = angular_drag*q - p*t0 + r*t2;
    out[2] = angular_drag*r + p*t1 - q*t2;
}

ALWAYS_INLINE void tangent(Vector *restrict out, const double *state, const double *forcing, const
        double *body, const Vector *change, const Vector *forcing_change)
{
    const double qw = state[3], qx = state[4], qy = state[5], qz = state[6], p = state[10], q =
        state[11], r = state[12];
    const double ax = forcing[0], ay = forcing[1], az = forcing[2], hx = forcing[6], hy =
        forcing[7], hz = forcing[8];
    const double drag = body[0], angular_drag = body[1], j_xx = body[2], j_xy = body[3], j_xz =
        body[4], j_yx = body[5], j_yy = body[6], j_yz = body[7], j_zx = body[8], j_zy = body[9],
        j_zz = body[10], inverse_xx = body[11], inverse_xy = body[12], inverse_xz = body[13],
        inverse_yx = body[14], inverse_yy = body[15], inverse_yz = body[16], inverse_zx = body[17],
        inverse_zy = body[18], inverse_zz = body[19];
    const Vector turn_x = change[3], turn_y = change[4], turn_z = change[5], d_vx = change[6], d_vy
        = change[7], d_vz = change[8], d_p = change[9], d_q = change[10], d_r = change[11];
    const Vector d_ax = forcing_change[0], d_ay = forcing_change[1], d_az = forcing_change[2],
        d_alpha_x = forcing_change[3], d_alpha_y = forcing_change[4], d_alpha_z = forcing_change[5],
        d_hx = forcing_change[6], d_hy = forcing_change[7], d_hz = forcing_change[8], d_bx =
        forcing_change[9], d_by = forcing_change[10], d_bz = forcing_change[11];
    const Vector t0 = -ax*turn_y + ay*turn_x + d_az;
    const double t1 = 2*qy;
    const Vector t2 = ax*turn_z - az*turn_x + d_ay;
    const Vector t3 = 2*t2;
    const Vector t4 = -qz*t3 + t0*t1;
    const Vector t5 = -ay*turn_z + az*turn_y + d_ax;
    const Vector t6 = qx*t3 - t1*t5;
    const Vector t7 = -2*qx*t0 + 2*qz*t5;
    const double t8 = hz + j_zx*p + j_zy*q + j_zz*r;
    const Vector t9 = d_hz + d_p*j_zx + d_q*j_zy + d_r*j_zz;
    const double t10 = hy + j_yx*p + j_yy*q + j_yz*r;
    const Vector t11 = d_hy + d_p*j_yx + d_q*j_yy + d_r*j_yz;
    const Vector t12 = angular_drag*d_p + d_q*t8 - d_r*t10 + q*t9 - r*t11;
    const double t13 = hx + j_xx*p + j_xy*q + j_xz*r;
    const Vector t14 = d_hx + d_p*j_xx + d_q*j_xy + d_r*j_xz;
    const Vector t15 = angular_drag*d_q - d_p*t8 + d_r*t13 - p*t9 + r*t14;
    const Vector t16 = angular_drag*d_r + d_p*t10 - d_q*t13 + p*t11 - q*t14;
    out[0] = d_vx;
    out[1] = d_vy;
    out[2] = d_vz;
    out[3] = d_p - q*turn_z + r*turn_y;
    out[4] = d_q + p*turn_z - r*turn_x;
    out[5] = d_r - p*turn_y + q*turn_x;
    out[6] = d_bx - d_vx*drag + qw*t4 + qy*t6 - qz*t7 + t5;
    out[7] = d_by - d_vy*drag + qw*t7 - qx*t6 + qz*t4 + t2;
    out[8] = d_bz - d_vz*drag + qw*t6 + qx*t7 - qy*t4 + t0;
    out[9] = d_alpha_x - inverse_xx*t12 - inverse_xy*t15 - inverse_xz*t16;
    out[10] = d_alpha_y - inverse_yx*t12 - inverse_yy*t15 - inverse_yz*t16;
    out[11] = d_alpha_z - inverse_zx*t12 - inverse_zy*t15 - inverse_zz*t16;
}

ALWAYS_INLINE void quaternion_of(double *restrict out, const double *angles)
{
    const double roll = angles[0], pitch = angles[1], yaw = angles[2];
    const double t0 = roll/2;
    const double t1 = sin(t0);
    const double t2 = pitch/2;
    const double t3 = sin(t2);
    const double t4 = yaw/2;
    const double t5 = sin(t4);
    const double t6 = t3*t5;
    const double t7 = cos(t0);
    const double t8 = cos(t2);
    const double t9 = cos(t4);
    const double t10 = t3*t9;
    out[0] = t1*t6 + t7*t8*t9;
    out[1] = t1*t8*t9 - t6*t7;
    out[2] = t1*t5*t8 + t10*t7;
    out[3] = -t1*t10 + t5*t7*t8;
}

ALWAYS_INLINE void angles_of(double *restrict out, const double *quaternion)
{
    const double qw = quaternion[0], qx = quaternion[1], qy = quaternion[2], qz = quaternion[3];
    const double t0 = 2*qx;
    const double t1 = 2*qy;
    const double t2 = qw*t0 + qz*t1;
    const double t3 = (qz*qz);
    const double t4 = (qx*qx);
    const double t5 = (qw*qw) - (qy*qy);
    const double t6 = t3 - t4 + t5;
    out[0] = atan2(t2, t6);
    out[1] = atan2(qw*t1 - qz*t0, sqrt((t2*t2) + (t6*t6)));
    out[2] = atan2(2*qw*qz + qy*t0, -t3 + t4 + t5);
}

ALWAYS_INLINE void tilt_and_heading(double *restrict out, const double *quaternion)
{
    const double qw = quaternion[0], qx = quaternion[1], qy = quaternion[2], qz = quaternion[3];
    const double t0 = (qw*qw);
    const double t1 = (qz*qz);
    const double t2 = (1/sqrt(t0 + t1 + 1.0e-30));
    const double t3 = sqrt((qx*qx) + (qy*qy) + 1.0e-30);
    const double t4 = 2*t2*atan(t2*t3)/t3;
    out[0] = t4*(qw*qx + qy*qz);
    out[1] = t4*(qw*qy - qx*qz);
    out[2] = atan2(2*qw*qz, t0 - t1);
}

ALWAYS_INLINE void turn_of(double *restrict out, const double *angles, const double *change)
{
    const double roll = angles[0], pitch = angles[1];
    const double d_roll = change[0], d_pitch = change[1], d_yaw = change[2];
    const double t0 = cos(roll);
    const double t1 = sin(roll);
    const double t2 = cos(pitch);
    out[0] = d_roll - d_yaw*sin(pitch);
    out[1] = d_pitch*t0 + d_yaw*t1*t2;
    out[2] = -d_pitch*t1 + d_yaw*t0*t2;
}

ALWAYS_INLINE void angle_change_of(double *restrict out, const double *angles, const double *turn,
        const double *least)
{
    const double roll = angles[0], pitch = angles[1];
    const double turn_x = turn[0], turn_y = turn[1], turn_z = turn[2];
    const double min_pitch_cosine = least[0];
    const double t0 = sin(pitch);
    const double t1 = sin(roll);
    const double t2 = (1/larger(min_pitch_cosine, cos(pitch)));
    const double t3 = t1*t2*turn_y;
    const double t4 = cos(roll);
    const double t5 = t2*t4*turn_z;
    out[0] = t0*t3 + t0*t5 + turn_x;
    out[1] = -t1*turn_z + t4*turn_y;
    out[2] = t3 + t5;
}

ALWAYS_INLINE void lag_shares(double *restrict out, const double *length)
{
    const double lags = length[0];
    const double t0 = (1/lags);
    const double t1 = exp(-lags);
    const double t2 = 1 - t1;
    const double t3 = t0*t2;
    const double t4 = -t0*(6*t0*t2 - 6*t1);
    out[0] = 4*t3 + t4;
    out[1] = -2*t3 - t4;
    out[2] = t1;
}

ALWAYS_INLINE void spin_up_shares(double *restrict out, const double *shares)
{
    const double begin = shares[0], end = shares[1], left = shares[2];
    const double t0 = -left;
    const double t1 = (1/(1 - left));
    const double t2 = 2/(begin + end);
    out[0] = t1*(begin + t0);
    out[1] = t1*(end + t0);
    out[2] = begin*t2;
    out[3] = end*t2;
}

ALWAYS_INLINE void thrust_root(double *restrict out, const double *given)
{
    const double thrust = given[0], rounding = given[1];
    const double t0 = (thrust*thrust);
    const double t1 = (rounding*rounding) + t0;
    const double t2 = (1/sqrt(sqrt(t1)));
    out[0] = t2*thrust;
    out[1] = -t0/(2*(t1*sqrt(sqrt(t1)))) + t2;
}

#endif
