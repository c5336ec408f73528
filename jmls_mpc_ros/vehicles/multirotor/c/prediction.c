/* The filter's prediction. ../estimation/prediction.py is the same, and gives the reasons. */
#include "estimation.h"

enum { WIDEST = HEALTH + MOST_ROTORS };

/* What one rotor does over the step, at full health. */
typedef struct {
    double thrust, change, slope; /* its mean; the command's gap; the mean's, by a longer delay */
    double per_thrust[3][6];      /* when centred, and by each offset */
    double spin_up[6], momentum[3];
} RotorStep;

typedef struct {
    Stack a[ARRAY_COUNT];
    int modes, rotors, substeps;
    double dt, body[CONSTANT_COUNT];
    RotorStep rotor[MOST_ROTORS];
} Step;

static inline double scalar(const Step *step, int which) { return at(step->a[SCALARS], which, 0); }

/* What the rotors do under one hypothesis, as linear and angular acceleration in the body. */
typedef struct {
    double push[EFFECT], change[6]; /* the push ends with the momentum */
    double by_state[WIDEST][6];     /* the push's derivative */
} Effect;

/* What all hypotheses share: one linearisation, at their mean. */
typedef struct {
    Square transition;
    double response[6][RIGID_BODY]; /* of the step, to a push */
    double kicks[6][RIGID_BODY];    /* likewise, to a kick of velocity or rate during it */
    double of_spin[3], spin;
    double axes[3][3]; /* the body's, in the world */
} Shared;

/* Those of the angular acceleration that the rotors do not give, by the gains and by the drag. */
static void add_body_derivatives(Effect *out, const Step *step, const double *state,
                                 const double *rates)
{
    double body[CONSTANT_COUNT], torque[3], alpha[3];
    const double *gains = state + CALIBRATION, *J = step->body + INERTIA;
    calibrated(body, step->body, gains);
    resistance(torque, rates, out->push + MOMENTUM, body);
    for (int i = 0; i < 3; i++)
        torque[i] = state[TORQUE + i] - torque[i];
    times(alpha, step->body + INVERSE_INERTIA, torque);
    for (int k = 0; k < 3; k++) {
        double *by_gain = out->by_state[CALIBRATION + k] + ALPHA, turning[3];
        cross(torque, rates, J + 3 * k);
        times(turning, body + INVERSE_INERTIA, torque);
        by_gain[k] += alpha[k];
        for (int i = 0; i < 3; i++)
            by_gain[i] += turning[i] * rates[k] / squared(gains[k]);
    }
    times(alpha, body + INVERSE_INERTIA, rates);
    for (int i = 0; i < 3; i++)
        out->by_state[DRAG_RATE][ALPHA + i] = -alpha[i] * J[8];
}

/* The derivatives are taken at `rates`. With NULL for those, only the push is found. */
ALWAYS_INLINE void find_effect(Effect *out, const Step *step, int mode, const double *state,
                               double delay, const double *rates)
{
    bool derivatives = rates != NULL;
    int size = derivatives ? HEALTH + step->rotors : 0;
    memset(out, 0, offsetof(Effect, by_state) + size * sizeof *out->by_state);
    double gains[6], by_gain[6] = {0};
    for (int i = 0; i < 6; i++)
        gains[i] = state[GAINS + (i < 3 ? 0 : i - 2)];
    for (int j = 0; j < step->rotors; j++) {
        const RotorStep *rotor = step->rotor + j;
        int own = mode == 1 + j ? SUSPECT_HEALTH : HEALTH + j;
        double thrust = rotor->thrust + rotor->slope * (state[DELAY] - delay);
        const double *centred = rotor->per_thrust[0];
        const double *x = rotor->per_thrust[1], *y = rotor->per_thrust[2];
        double momentum_gain = state[MOMENTUM_GAIN], torque[3], gyroscopic[6] = {0}, speed[2];
        thrust_root(speed, (double[]){state[own], scalar(step, SPENT_HEALTH)});
        if (derivatives) {
            cross(torque, rotor->momentum, rates);
            times(gyroscopic + ALPHA, step->body + INVERSE_INERTIA, torque);
        }
        for (int i = 0; i < 3; i++)
            out->push[MOMENTUM + i] += speed[0] * momentum_gain * rotor->momentum[i];
        for (int i = 0; i < 6; i++) {
            double plain = centred[i] + x[i] * state[OFFSET] + y[i] * state[OFFSET + 1];
            double share = gains[i] * state[own];
            double each =
                state[own] * plain * thrust + speed[0] * momentum_gain * rotor->spin_up[i];
            out->push[i] += gains[i] * each;
            if (!derivatives)
                continue;
            out->change[i] += plain * share * rotor->change;
            double of_speed = gains[i] * (rotor->spin_up[i] + gyroscopic[i]);
            by_gain[i] += each;
            out->by_state[own][i] = gains[i] * plain * thrust + speed[1] * momentum_gain * of_speed;
            out->by_state[MOMENTUM_GAIN][i] += speed[0] * of_speed;
            out->by_state[DELAY][i] += plain * share * rotor->slope;
            out->by_state[OFFSET][i] += x[i] * share * thrust;
            out->by_state[OFFSET + 1][i] += y[i] * share * thrust;
        }
    }
    for (int i = 0; i < 6 && derivatives; i++)
        out->by_state[GAINS + (i < 3 ? 0 : i - 2)][i] = by_gain[i];
    if (derivatives)
        add_body_derivatives(out, step, state, rates);
}

static void run_motor(Step *step, int j)
{
    const Stack *a = step->a;
    RotorStep *rotor = step->rotor + j;
    double *motor = entry(a[MOTORS], j, 0, 0), before = *motor, asked = at(a[COMMAND], j, 0);
    double command = larger(asked, at(a[ROTORS], THRUST_MIN, j)), shares[3], roots[2][2];
    command = smaller(command, at(a[ROTORS], THRUST_MAX, j));
    double gap = before - command, lags = step->dt / at(a[ROTORS], gap < 0 ? LAG_UP : LAG_DOWN, j);
    lag_shares(shares, (double[]){larger(lags, step->body[MIN_LAGS])});
    *motor = command + gap * shares[2];
    rotor->thrust = command + gap * (shares[0] + shares[1]) / 2;
    rotor->change = asked - before;
    rotor->slope = (before - *motor) / step->dt;

    double torque[3];
    thrust_root(roots[0], (double[]){before, step->body[ROUNDING]});
    thrust_root(roots[1], (double[]){*motor, step->body[ROUNDING]});
    for (int i = 0; i < 3; i++) {
        double per_root = at(a[HEALTHY_EFFECT], MOMENTUM + i, j);
        rotor->momentum[i] = per_root * (roots[0][0] + roots[1][0]) / 2;
        torque[i] = per_root * (roots[0][0] - roots[1][0]) / step->dt;
        rotor->spin_up[i] = 0;
    }
    times(rotor->spin_up + ALPHA, step->body + INVERSE_INERTIA, torque);
    for (int i = 0; i < 6; i++) {
        rotor->per_thrust[0][i] = at(a[HEALTHY_EFFECT], i, j);
        for (int k = 0; k < 2; k++)
            rotor->per_thrust[1 + k][i] = *entry(a[PER_OFFSET], k, i, j);
    }
}

static void spin_torque_variances(double out[3], const Step *step, const double w[3])
{
    double h[3];
    times(h, step->body + INERTIA, w);
    for (int i = 0; i < 3; i++)
        out[i] =
            squared(w[(i + 1) % 3] * h[(i + 2) % 3]) + squared(w[(i + 2) % 3] * h[(i + 1) % 3]);
    out[2] += squared(scalar(step, YAW_DRAG) * h[2]);
}

/* The hypotheses' mean at the start of the step, and in its middle, and their mean forcing. */
typedef struct {
    double start[RIGID_BODY], middle[RIGID_BODY], forcing[FORCING], calibration[5];
} Mean;

static void share(Shared *out, const Step *step, const Mean *mean)
{
    double body[CONSTANT_COUNT];
    calibrated(body, step->body, mean->calibration);
    transition(out->transition, mean->start, body, mean->forcing, step->dt, step->substeps);
    spin_torque_variances(out->of_spin, step, mean->middle + RATES);
    out->spin = mean->middle[RATES + 2];
    for (int k = 0; k < 3; k++) {
        double unit[3] = {k == 0, k == 1, k == 2}, *force = out->axes[k], torque[3];
        to_world(force, mean->middle + ANGLES, unit);
        times(torque, body + INERTIA, unit);
        for (int i = 0; i < RIGID_BODY; i++) {
            out->response[k][i] = out->response[3 + k][i] = 0;
            for (int j = 0; j < 3; j++) {
                out->response[k][i] +=
                    out->transition[RIGID_BODY + j][i] * force[j] * step->body[MASS];
                out->response[3 + k][i] += out->transition[RIGID_BODY + 3 + j][i] * torque[j];
            }
        }
    }
    for (int k = 0; k < 6; k++)
        for (int i = 0; i < RIGID_BODY; i++)
            out->kicks[k][i] = ((i == VELOCITY + k) + out->transition[VELOCITY + k][i]) / 2;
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
    for (int i = 0; i < 3; i++) {
        change[i] = 0;
        for (int j = 0; j < 3; j++)
            change[i] += shared->axes[j][i] * effect->change[j];
    }
    const double *J = step->body + INERTIA, moments[3] = {J[0], J[4], J[8]};
    for (int k = 0; k < 6; k++) {
        int state = VELOCITY + k;
        double net = (at(a[NEXT_STATES], mode, state) - at(a[STATES], mode, state)) / dt;
        double of_spin = k < 3 ? 0 : shared->of_spin[k - 3] / squared(moments[k - 3]);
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

static void learn_nothing_of(const Step *step, int state)
{
    for (int mode = 0; mode < step->modes; mode++)
        for (int i = 0; i < MOVING; i++)
            *entry(step->a[JACOBIANS], mode, i, state) = 0;
}

static void learn_inertia_only_when_brisk(const Step *step)
{
    const Stack *a = step->a;
    double least = squared(scalar(step, BRISK_ACCELERATION)), kick = 0;
    int likeliest = 0;
    for (int mode = 1; mode < step->modes; mode++)
        likeliest = at(a[BELIEF], mode, 0) > at(a[BELIEF], likeliest, 0) ? mode : likeliest;
    for (int axis = 0; axis < 3; axis++) {
        int gain = GAINS + 1 + axis;
        double *standing = entry(a[STANDING], axis, 0, 0);
        double fresh = *entry(a[JACOBIANS], likeliest, RATES + axis, gain) / step->dt - *standing;
        double across = 0;
        for (int i = 0; i < 3; i++)
            across += i == axis ? 0 : squared(*entry(a[JACOBIANS], likeliest, RATES + i, gain));
        bool brisk =
            squared(fresh) > squared(*standing) + least || across > least * squared(step->dt);
        *standing += fresh * smaller(step->dt / scalar(step, STANDING_TIME), 1);
        if (!brisk)
            learn_nothing_of(step, gain);
        kick += squared(*entry(a[JACOBIANS], likeliest, RATES + axis, MOMENTUM_GAIN));
    }
    if (!(kick > least * squared(step->dt)))
        learn_nothing_of(step, MOMENTUM_GAIN);
}

static void predict_modes(Step *step, double delay, bool known)
{
    const Stack *a = step->a;
    int size = HEALTH + step->rotors;
    double state[WIDEST], forcing[FORCING], rates[3], body[CONSTANT_COUNT];
    Effect effect;
    Shared shared;
    Mean mean = {0};
    read_vector(step->body, a[CONSTANTS], CONSTANT_COUNT);
    read_vector(state, stack_at(a[STATES], 0), RIGID_BODY);
    step->substeps = substeps_for(step->body, state + RATES, step->dt);
    for (int j = 0; j < step->rotors; j++)
        run_motor(step, j);
    for (int mode = 0; mode < step->modes; mode++) {
        double weight = at(a[BELIEF], mode, 0);
        read_vector(state, stack_at(a[STATES], mode), size);
        find_effect(&effect, step, mode, state, delay, NULL);
        calibrated(body, step->body, state + CALIBRATION);
        pushed(forcing, body, state + FORCE);
        for (int i = 0; i < 5; i++)
            mean.calibration[i] += weight * state[CALIBRATION + i];
        for (int i = 0; i < FORCING; i++)
            mean.forcing[i] += weight * (forcing[i] += i < EFFECT ? effect.push[i] : 0);
        for (int i = 0; i < RIGID_BODY; i++)
            mean.start[i] += weight * state[i], mean.middle[i] += weight * state[i] / 2;
        move_body(state, body, forcing, step->dt, step->substeps);
        for (int i = 0; i < RIGID_BODY; i++)
            mean.middle[i] += weight * state[i] / 2;
        if (!suspects_a_rotor(step, mode))
            state[SUSPECT_HEALTH] = scalar(step, SUSPECT_MEAN);
        for (int i = MOVING; i < size; i++)
            state[i] = smaller(larger(state[i], at(a[LIMITS], 0, i)), at(a[LIMITS], 1, i));
        write_vector(stack_at(a[NEXT_STATES], mode), state, size);
    }
    share(&shared, step, &mean);
    for (int mode = 0; mode < step->modes; mode++) {
        read_vector(state, stack_at(a[STATES], mode), size);
        for (int i = 0; i < 3; i++)
            rates[i] = (state[RATES + i] + at(a[NEXT_STATES], mode, RATES + i)) / 2;
        find_effect(&effect, step, mode, state, delay, rates);
        write_jacobian(step, mode, &shared, &effect, known);
        write_noise(step, mode, &shared, &effect, known);
    }
    learn_inertia_only_when_brisk(step);
}

PyObject *predict(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Step step;
    Py_buffer views[ARRAY_COUNT];
    double delay;
    if (!has_arguments(count, 5 + ARRAY_COUNT)
        || !read_integer(&step.modes, arguments[0], "modes", 1, MOST_MODES)
        || !read_integer(&step.rotors, arguments[1], "rotors", 1, MOST_ROTORS)
        || !read_number(&step.dt, arguments[2]) || !read_number(&delay, arguments[3 + ARRAY_COUNT]))
        return NULL;
    int M = step.modes, m = step.rotors, n = HEALTH + m;
    const Expected expected[ARRAY_COUNT] = {
        [CONSTANTS] = {"constants", 1, {CONSTANT_COUNT}, 0, false},
        [ROTORS] = {"rotors", 2, {ROTOR_ROWS, m}, 0, false},
        [HEALTHY_EFFECT] = {"the effect", 2, {EFFECT, m}, 0, false},
        [STATES] = {"the states", 2, {M, n}, 0, false},
        [COMMAND] = {"the command", 1, {m}, 0, false},
        [MOTORS] = {"the motors", 1, {m}, 0, true},
        [NEXT_STATES] = {"the next states", 2, {M, n}, 0, true},
        [PER_OFFSET] = {"per_offset", 3, {2, 6, m}, 0, false},
        [STEADY_NOISE] = {"the steady noise", 2, {RIGID_BODY, RIGID_BODY}, 0, false},
        [VARIANCES] = {"variances", 2, {M, 6}, 1, false},
        [DRIFT_RATES] = {"the drift rates", 2, {M, n - MOVING}, 0, false},
        [SCALARS] = {"scalars", 1, {SCALAR_COUNT}, 0, false},
        [LIMITS] = {"limits", 2, {2, n}, 0, false},
        [BELIEF] = {"the belief", 1, {M}, 0, false},
        [JACOBIANS] = {"the jacobians", 3, {M, MOVING, n}, 0, true},
        [PROCESS] = {"the process noise", 3, {M, MOVING, MOVING}, 0, true},
        [DRIFTS] = {"the drifts", 2, {M, n - MOVING}, 0, true},
        [STANDING] = {"the standing accelerations", 1, {3}, 0, true},
    };
    if (!borrow_arrays(views, step.a, arguments + 3, expected, ARRAY_COUNT))
        return NULL;
    predict_modes(&step, delay, arguments[4 + ARRAY_COUNT] == Py_True);
    return_arrays(views, ARRAY_COUNT);
    Py_RETURN_NONE;
}
