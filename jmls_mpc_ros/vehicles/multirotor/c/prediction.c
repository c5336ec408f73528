/* The filter's prediction. ../estimation/prediction.py is the same, and gives the reasons. */
#include "estimation.h"

enum { WIDEST = HEALTH + MOST_ROTORS };

static inline double scalar(const Step *step, int which) { return at(step->a[SCALARS], which, 0); }

/* What the rotors do under one hypothesis, as linear and angular acceleration in the body. */
typedef struct {
    double push[6], change[6];
    double by_state[WIDEST][6]; /* the push's derivative */
} Effect;

/* What all hypotheses share: one linearisation, at their mean. */
typedef struct {
    Square jacobian, transition;
    double response[6][RIGID_BODY]; /* of the step, to a push */
    double kicks[6][RIGID_BODY];    /* likewise, to a kick of velocity or rate during it */
    double of_spin[3], spin;
    Sines attitude;
} Shared;

/* Without `derivatives`, only the push is found. */
ALWAYS_INLINE void find_effect(Effect *out, const Step *step, int mode, const double *state,
                               double delay, bool derivatives)
{
    int size = derivatives ? HEALTH + step->rotors : 0;
    memset(out, 0, offsetof(Effect, by_state) + size * sizeof *out->by_state);
    double gains[6], by_gain[6] = {0};
    for (int i = 0; i < 6; i++)
        gains[i] = state[GAINS + (i < 3 ? 0 : i - 2)];
    for (int j = 0; j < step->rotors; j++) {
        int own = mode == 1 + j ? SUSPECT_HEALTH : HEALTH + j;
        double thrust = step->thrusts[j] + step->slopes[j] * (state[DELAY] - delay);
        const double *centred = step->per_thrust[j][0];
        const double *x = step->per_thrust[j][1], *y = step->per_thrust[j][2];
        for (int i = 0; i < 6; i++) {
            double plain = centred[i] + x[i] * state[OFFSET] + y[i] * state[OFFSET + 1];
            double share = gains[i] * state[own];
            out->push[i] += plain * share * thrust;
            if (!derivatives)
                continue;
            out->change[i] += plain * share * step->changes[j];
            by_gain[i] += plain * state[own] * thrust;
            out->by_state[own][i] = plain * gains[i] * thrust;
            out->by_state[DELAY][i] += plain * share * step->slopes[j];
            out->by_state[OFFSET][i] += x[i] * share * thrust;
            out->by_state[OFFSET + 1][i] += y[i] * share * thrust;
        }
    }
    for (int i = 0; i < 6 && derivatives; i++)
        out->by_state[GAINS + (i < 3 ? 0 : i - 2)][i] = by_gain[i];
}

static void gather_per_thrust(Step *step)
{
    for (int j = 0; j < step->rotors; j++)
        for (int i = 0; i < 6; i++) {
            step->per_thrust[j][0][i] = *entry(step->a[PER_THRUST], 0, i, j);
            for (int k = 0; k < 2; k++)
                step->per_thrust[j][1 + k][i] = *entry(step->a[PER_OFFSET], k, i, j);
        }
}

static void spin_torque_variances(double out[3], const Step *step, const double w[3])
{
    double h[3];
    times(h, step->a[INERTIA], w);
    for (int i = 0; i < 3; i++)
        out[i] =
            squared(w[(i + 1) % 3] * h[(i + 2) % 3]) + squared(w[(i + 2) % 3] * h[(i + 1) % 3]);
    out[2] += squared(scalar(step, YAW_DRAG) * h[2]);
}

static void share(Shared *out, const Step *step, const double *mean, const double push[3])
{
    const Stack *a = step->a;
    linearise(out->jacobian, step, mean, push);
    transition(out->transition, step, out->jacobian);
    spin_torque_variances(out->of_spin, step, mean + RATES);
    out->attitude = sines(mean + ANGLES), out->spin = mean[RATES + 2];
    for (int k = 0; k < 3; k++) {
        double unit[3] = {k == 0, k == 1, k == 2}, force[3], torque[3];
        to_world(force, out->attitude, unit);
        times(torque, a[INERTIA], unit);
        for (int i = 0; i < RIGID_BODY; i++) {
            out->response[k][i] = out->response[3 + k][i] = 0;
            for (int j = 0; j < 3; j++) {
                out->response[k][i] +=
                    out->transition[RIGID_BODY + j][i] * force[j] * at(a[CONSTANTS], MASS, 0);
                out->response[3 + k][i] += out->transition[RIGID_BODY + 3 + j][i] * torque[j];
            }
        }
    }
    for (int k = 0; k < 6; k++)
        for (int i = 0; i < RIGID_BODY; i++)
            out->kicks[k][i] = (i == VELOCITY + k) + out->jacobian[VELOCITY + k][i] * step->dt / 2;
}

static bool suspects_a_rotor(const Step *step, int mode)
{
    return 0 < mode && mode <= step->rotors;
}

static void write_jacobian(const Step *step, int mode, const Shared *shared, const Effect *effect,
                           bool known)
{
    Stack by_column = stack_transposed(stack_at(step->a[JACOBIANS], mode));
    for (int j = 0; j < HEALTH + step->rotors; j++) {
        double column[MOVING] = {0};
        if (j < DELAY && j != SUSPECT_HEALTH)
            memcpy(column, shared->transition[j - (j > SUSPECT_HEALTH)],
                   RIGID_BODY * sizeof *column);
        else
            for (int k = 0; k < 6 && known; k++)
                for (int i = 0; i < RIGID_BODY; i++)
                    column[i] += shared->response[k][i] * effect->by_state[j][k];
        column[SUSPECT_HEALTH] = j == SUSPECT_HEALTH && suspects_a_rotor(step, mode);
        write_vector(stack_at(by_column, j), column, MOVING);
    }
}

static void write_noise(const Step *step, int mode, const Shared *shared, const Effect *effect,
                        bool known)
{
    const Stack *a = step->a;
    double dt = step->dt, error = known ? squared(scalar(step, MODEL_ERROR)) : 0;
    double change[6], variances[6], row[MOVING] = {0};
    memcpy(change, effect->change, sizeof change);
    to_world(change, shared->attitude, effect->change);
    for (int k = 0; k < 6; k++) {
        int state = VELOCITY + k;
        double net = (at(a[NEXT_STATES], mode, state) - at(a[STATES], mode, state)) / dt;
        double of_spin = k < 3 ? 0 : shared->of_spin[k - 3] / squared(at(a[INERTIA], k - 3, k - 3));
        variances[k] =
            (at(a[VARIANCES], mode, k) + error * (squared(net) + squared(change[k]) + of_spin)) * dt
            * scalar(step, NOISE_STEP);
    }
    for (int i = 0; i < RIGID_BODY; i++) {
        for (int j = 0; j < RIGID_BODY; j++)
            row[j] = dt * at(a[STEADY_NOISE], i, j);
        row[YAW] += i == YAW ? squared(scalar(step, STAMP_ERROR) * shared->spin) : 0;
        for (int k = 0; k < 6; k++) {
            double factor = shared->kicks[k][i] * variances[k];
            for (int j = 0; j < RIGID_BODY; j++)
                row[j] += factor * shared->kicks[k][j];
        }
        write_vector(stack_at(stack_at(a[PROCESS], mode), i), row, MOVING);
    }
    memset(row, 0, sizeof row);
    row[SUSPECT_HEALTH] = suspects_a_rotor(step, mode)
                              ? known * dt * scalar(step, SUSPECT_DRIFT_RATE)
                              : scalar(step, SUSPECT_VARIANCE);
    write_vector(stack_at(stack_at(a[PROCESS], mode), SUSPECT_HEALTH), row, MOVING);

    for (int i = MOVING; i < HEALTH + step->rotors; i++) {
        double rate = at(a[DRIFT_RATES], mode, i - MOVING);
        if (TORQUE <= i && i < DELAY)
            rate += error * shared->of_spin[i - TORQUE] / scalar(step, SPIN_ERROR_TIME);
        if (i >= HEALTH) {
            double health = smaller(larger(at(a[STATES], mode, i), 0), 1);
            rate += scalar(step, WORN_DRIFT_RATE)
                    * squared(smaller(scalar(step, WEAR_GAIN) * (1 - health), 1))
                    * smaller(health / scalar(step, SPENT_HEALTH), 1);
        }
        *entry(a[DRIFTS], mode, i - MOVING, 0) = known * dt * rate;
    }
}

static void learn_inertia_only_when_brisk(const Step *step)
{
    const Stack *a = step->a;
    int likeliest = 0;
    for (int mode = 1; mode < step->modes; mode++)
        likeliest = at(a[BELIEF], mode, 0) > at(a[BELIEF], likeliest, 0) ? mode : likeliest;
    for (int axis = 0; axis < 3; axis++) {
        int gain = GAINS + 1 + axis;
        double *standing = entry(a[STANDING], axis, 0, 0);
        double fresh = *entry(a[JACOBIANS], likeliest, RATES + axis, gain) / step->dt - *standing;
        bool brisk =
            squared(fresh) > squared(*standing) + squared(scalar(step, BRISK_ACCELERATION));
        *standing += fresh * smaller(step->dt / scalar(step, STANDING_TIME), 1);
        for (int mode = 0; mode < step->modes && !brisk; mode++)
            for (int i = 0; i < MOVING; i++)
                *entry(a[JACOBIANS], mode, i, gain) = 0;
    }
}

void predict(Step *step, double delay, bool known)
{
    const Stack *a = step->a;
    int size = HEALTH + step->rotors;
    double state[WIDEST], body[PUSHED], mean[RIGID_BODY] = {0}, mean_push[3] = {0};
    Effect effect;
    Shared shared;
    begin_step(step);
    gather_per_thrust(step);
    for (int mode = 0; mode < step->modes; mode++) {
        double weight = at(a[BELIEF], mode, 0);
        read_vector(state, stack_at(a[STATES], mode), size);
        find_effect(&effect, step, mode, state, delay, false);
        for (int i = 0; i < PUSHED; i++)
            body[i] = state[i + (i >= SUSPECT_HEALTH)];
        move_body(body, step, effect.push);
        for (int i = 0; i < 3; i++)
            mean_push[i] += weight * effect.push[i];
        for (int i = 0; i < RIGID_BODY; i++) {
            mean[i] += weight * (state[i] + body[i]) / 2;
            state[i] = body[i];
        }
        if (!suspects_a_rotor(step, mode))
            state[SUSPECT_HEALTH] = scalar(step, SUSPECT_MEAN);
        for (int i = MOVING; i < size; i++)
            state[i] = smaller(larger(state[i], at(a[LIMITS], 0, i)), at(a[LIMITS], 1, i));
        write_vector(stack_at(a[NEXT_STATES], mode), state, size);
    }
    share(&shared, step, mean, mean_push);
    for (int mode = 0; mode < step->modes; mode++) {
        read_vector(state, stack_at(a[STATES], mode), size);
        find_effect(&effect, step, mode, state, delay, true);
        write_jacobian(step, mode, &shared, &effect, known);
        write_noise(step, mode, &shared, &effect, known);
    }
    learn_inertia_only_when_brisk(step);
}
