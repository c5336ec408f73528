#include "motion.h"

void with_angles(double state[RIGID_BODY], const double moved[WITH_QUATERNION])
{
    double angles[3];
    angles_of(angles, moved + QUATERNION);
    for (int i = 0; i < 3; i++)
        state[ANGLES + i] += wrapped(angles[i] - state[ANGLES + i]);
    copy(state, moved, 3);
    copy(state + VELOCITY, moved + MOTION, 6);
}

void calibrated(double out[CONSTANT_COUNT], const double *body, const double calibration[5])
{
    copy(out, body, CONSTANT_COUNT);
    out[ANGULAR_DRAG] = calibration[4] * body[INERTIA + 8];
    for (int i = 0; i < 9; i++) {
        out[INERTIA + i] /= calibration[i % 3];
        out[INVERSE_INERTIA + i] *= calibration[i / 3];
    }
}

void pushed(double forcing[FORCING], const double *body, const double push[6])
{
    set_zero(forcing, FORCING);
    times(forcing + ALPHA, body + INVERSE_INERTIA, push + 3);
    for (int i = 0; i < 3; i++)
        forcing[IN_WORLD + i] = push[i] / body[MASS];
    forcing[IN_WORLD + 2] -= body[GRAVITY];
}

int substeps_for(const double *body, const double rates[3], double dt)
{
    double rate = sqrt(squared(rates[0]) + squared(rates[1]) + squared(rates[2]));
    double turns = rate * fabs(dt) / body[MAX_TURN];
    return turns < body[MAX_SUBSTEPS] ? 1 + (int)turns : (int)body[MAX_SUBSTEPS];
}

static const double AHEAD[4] = {0, 0.5, 0.5, 1}, WEIGHTS[4] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};

static void carry_along(Tangent *along, const double *body, double states[4][WITH_QUATERNION],
                        double forcings[4][FORCING], double step)
{
    for (int group = 0; group < along->groups; group++) {
        Vector *change = along->change[group], rate[RIGID_BODY] = {0}, sum[RIGID_BODY] = {0};
        const Vector *begin = along->forcing[0][group], *end = along->forcing[1][group];
        for (int stage = 0; stage < 4; stage++) {
            Vector trial[RIGID_BODY], forcing[FORCING];
            for (int i = 0; i < RIGID_BODY; i++)
                trial[i] = change[i] + AHEAD[stage] * step * rate[i];
            for (int i = 0; i < FORCING; i++)
                forcing[i] = begin[i] + AHEAD[stage] * (end[i] - begin[i]);
            tangent(rate, states[stage], forcings[stage], body, trial, forcing);
            for (int i = 0; i < RIGID_BODY; i++)
                sum[i] += WEIGHTS[stage] * step * rate[i];
        }
        for (int i = 0; i < RIGID_BODY; i++)
            change[i] += sum[i];
    }
}

void runge_kutta(double state[WITH_QUATERNION], const double *body, const double begin[FORCING],
                 const double end[FORCING], double step, Tangent *along)
{
    double trials[4][WITH_QUATERNION], forcings[4][FORCING];
    double rate[WITH_QUATERNION] = {0}, sum[WITH_QUATERNION] = {0}, square = 0;
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < WITH_QUATERNION; i++)
            trials[stage][i] = state[i] + AHEAD[stage] * step * rate[i];
        for (int i = 0; i < FORCING; i++)
            forcings[stage][i] = begin[i] + AHEAD[stage] * (end[i] - begin[i]);
        slope(rate, trials[stage], forcings[stage], body);
        for (int i = 0; i < WITH_QUATERNION; i++)
            sum[i] += WEIGHTS[stage] * step * rate[i];
    }
    for (int i = 0; i < WITH_QUATERNION; i++)
        state[i] += sum[i];
    for (int i = QUATERNION; i < MOTION; i++)
        square += squared(state[i]);
    for (int i = QUATERNION; i < MOTION; i++)
        state[i] *= 1 / sqrt(square);
    if (along)
        carry_along(along, body, trials, forcings, step);
}

static void integrate(double state[RIGID_BODY], const double *body, const double forcing[FORCING],
                      double dt, int substeps, Tangent *along)
{
    double moved[WITH_QUATERNION];
    with_quaternion(moved, state);
    for (int k = 0; k < substeps; k++)
        runge_kutta(moved, body, forcing, forcing, dt / substeps, along);
    with_angles(state, moved);
}

void move_body(double state[RIGID_BODY], const double *body, const double forcing[FORCING],
               double dt, int substeps)
{
    integrate(state, body, forcing, dt, substeps, NULL);
}

void transition(Square out, const double state[RIGID_BODY], const double *body,
                const double forcing[FORCING], double dt, int substeps)
{
    Tangent along;
    double moved[RIGID_BODY];
    along.groups = (PUSHED + LANES - 1) / LANES;
    for (int j = 0; j < along.groups * LANES; j++) {
        double unit[PUSHED + LANES] = {0}, turn[3], by_push[FORCING];
        unit[j] = 1;
        if (ANGLES <= j && j < VELOCITY) {
            turn_of(turn, state + ANGLES, unit + ANGLES);
            copy(unit + ANGLES, turn, 3);
        }
        pushed(by_push, body, unit + RIGID_BODY);
        by_push[IN_WORLD + 2] += body[GRAVITY];
        for (int i = 0; i < RIGID_BODY; i++)
            ENTRY(along.change, i, j) = unit[i];
        for (int i = 0; i < FORCING; i++)
            ENTRY(along.forcing[0], i, j) = ENTRY(along.forcing[1], i, j) = by_push[i];
    }
    copy(moved, state, RIGID_BODY);
    integrate(moved, body, forcing, dt, substeps, &along);
    for (int j = 0; j < PUSHED; j++) {
        double turn[3];
        for (int i = 0; i < RIGID_BODY; i++)
            out[j][i] = ENTRY(along.change, i, j);
        copy(turn, out[j] + ANGLES, 3);
        angle_change_of(out[j] + ANGLES, moved + ANGLES, turn, body + MIN_PITCH_COSINE);
    }
}
