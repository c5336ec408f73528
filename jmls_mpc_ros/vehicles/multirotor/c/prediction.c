/* The model's step, and the filter's. ../prediction.py is the same, and gives the reasons. */
#include "../../../core/c/boundary.h"

enum { ANGLES = 3, YAW = 5, VELOCITY = 6, RATES = 9, RIGID_BODY = 12, TORQUE = 15, SIZE = 18 };
enum { MOST_ROTORS = 64, MOST_MODES = 128, MOST_SUBSTEPS = 16 };
#define LARGEST_TURN 0.7
#define LEAST_COSINE 0.05
#define YAW_DRAG 0.5
#define STAMP_ERROR 0.002
#define SPIN_ERROR_TIME 1.0

/* The array arguments, in order. `move` takes those before STEADY_NOISE. */
enum {
    LINEAR_PART,
    INERTIA,
    INVERSE_INERTIA,
    ROTORS,
    GRAVITY,
    PER_THRUST,
    STATES,
    COMMAND,
    MOTORS,
    NEXT_STATES,
    STEADY_NOISE,
    VARIANCES,
    SCALARS,
    BELIEF,
    JACOBIAN,
    PROCESS,
    ARRAY_COUNT
};
enum { THRUST_MIN, THRUST_MAX, LAG_UP, LAG_DOWN }; /* the rows of ROTORS */
enum { MODEL_ERROR, NOISE_STEP };                  /* the entries of SCALARS */

typedef double Square[SIZE][SIZE]; /* by columns, so that the inner loops run along memory */

typedef struct {
    Stack a[ARRAY_COUNT];
    int modes, rotors, substeps;
    double dt;
    Square linear_part;
    double thrusts[MOST_ROTORS]; /* the motors' mean over the step */
    double changes[MOST_ROTORS]; /* how far the command is from where they were */
} Step;

static inline double *entry(Stack stack, int i, int j, int k)
{
    return stack.data + i * stack.strides[0] + j * stack.strides[1] + k * stack.strides[2];
}

static inline double at(Stack stack, int i, int j) { return *entry(stack, i, j, 0); }

static inline double squared(double x) { return x * x; }

static void times(double out[3], Stack matrix, const double x[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = at(matrix, i, 0) * x[0] + at(matrix, i, 1) * x[1] + at(matrix, i, 2) * x[2];
}

static void cross(double out[3], const double a[3], const double b[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* out = M x */
static void combine(double *restrict out, Square matrix, const double x[SIZE])
{
    double sum[SIZE] = {0};
    for (int j = 0; j < SIZE; j++)
        for (int i = 0; i < SIZE && x[j] != 0; i++)
            sum[i] += matrix[j][i] * x[j];
    memcpy(out, sum, sizeof sum);
}

typedef struct {
    double sr, cr, sp, cp, sy, cy;
} Sines;

static Sines sines(const double angles[3])
{
    return (Sines){sin(angles[0]), cos(angles[0]), sin(angles[1]),
                   cos(angles[1]), sin(angles[2]), cos(angles[2])};
}

static void to_world(double out[3], Sines s, const double body[3])
{
    double left = s.cr * body[1] - s.sr * body[2], up = s.sr * body[1] + s.cr * body[2];
    double forward = s.cp * body[0] + s.sp * up;
    out[0] = s.cy * forward - s.sy * left;
    out[1] = s.sy * forward + s.cy * left;
    out[2] = s.cp * up - s.sp * body[0];
}

static void run_motors(Step *step)
{
    Stack rotors = step->a[ROTORS];
    for (int j = 0; j < step->rotors; j++) {
        double *motor = entry(step->a[MOTORS], j, 0, 0), asked = at(step->a[COMMAND], j, 0);
        double command =
            smaller(larger(asked, at(rotors, THRUST_MIN, j)), at(rotors, THRUST_MAX, j));
        double gap = *motor - command;
        double lags = step->dt / larger(at(rotors, gap < 0 ? LAG_UP : LAG_DOWN, j), 1e-9);
        double left = exp(-lags);
        step->changes[j] = asked - *motor;
        step->thrusts[j] = command + gap * (1 - left) / lags;
        *motor = command + gap * left;
    }
}

/* One mode's linear and angular acceleration in the body, under these thrusts. */
static void accelerations(double out[6], const Step *step, int mode, const double *thrusts)
{
    for (int i = 0; i < 6; i++) {
        out[i] = 0;
        for (int j = 0; j < step->rotors; j++)
            out[i] += *entry(step->a[PER_THRUST], mode, i, j) * thrusts[j];
    }
}

static void derivative(double out[SIZE], Step *step, const double by_thrust[6],
                       const double state[SIZE])
{
    const double *w = state + RATES;
    Sines s = sines(state + ANGLES);
    double yaw_rate = (s.sr * w[1] + s.cr * w[2]) / larger(s.cp, LEAST_COSINE);
    double pushed[3], momentum[3], torque[3], gyroscopic[3];
    to_world(pushed, s, by_thrust);
    times(momentum, step->a[INERTIA], w);
    cross(torque, momentum, w);
    times(gyroscopic, step->a[INVERSE_INERTIA], torque);
    combine(out, step->linear_part, state);
    out[ANGLES] = w[0] + s.sp * yaw_rate;
    out[ANGLES + 1] = s.cr * w[1] - s.sr * w[2];
    out[YAW] = yaw_rate;
    for (int i = 0; i < 3; i++) {
        out[VELOCITY + i] += pushed[i];
        out[RATES + i] += by_thrust[3 + i] + gyroscopic[i];
    }
    out[VELOCITY + 2] -= at(step->a[GRAVITY], 0, 0);
}

static void runge_kutta(double state[SIZE], Step *step, const double by_thrust[6])
{
    static const double ahead[4] = {0, 0.5, 0.5, 1}, weights[4] = {1, 2, 2, 1};
    double time = step->dt / step->substeps, slope[SIZE] = {0}, sum[SIZE] = {0}, trial[SIZE];
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < SIZE; i++)
            trial[i] = state[i] + ahead[stage] * time * slope[i];
        derivative(slope, step, by_thrust, trial);
        for (int i = 0; i < SIZE; i++)
            sum[i] += weights[stage] * slope[i];
    }
    for (int i = 0; i < SIZE; i++)
        state[i] += sum[i] * time / 6;
}

static void move_states(Step *step)
{
    double turns = 0;
    for (int i = 0; i < 3; i++)
        turns = larger(turns, fabs(at(step->a[STATES], 0, RATES + i)) * step->dt / LARGEST_TURN);
    step->substeps = turns < MOST_SUBSTEPS ? 1 + (int)larger(turns, 0) : MOST_SUBSTEPS;
    read_matrix((Matrix){*step->linear_part, SIZE, SIZE}, step->a[LINEAR_PART], SIZE, SIZE);
    run_motors(step);
    for (int mode = 0; mode < step->modes; mode++) {
        double state[SIZE], by_thrust[6];
        read_vector(state, stack_at(step->a[STATES], mode), SIZE);
        accelerations(by_thrust, step, mode, step->thrusts);
        for (int k = 0; k < step->substeps; k++)
            runge_kutta(state, step, by_thrust);
        write_vector(stack_at(step->a[NEXT_STATES], mode), state, SIZE);
    }
}

static void linearise(Square jacobian, const Step *step, const double *state,
                      const double by_thrust[3])
{
    const double *w = state + RATES;
    Sines s = sines(state + ANGLES);
    double cp = larger(s.cp, LEAST_COSINE), tangent = s.sp / cp;
    double pitch_rate = s.cr * w[1] - s.sr * w[2], yaw_rate = (s.sr * w[1] + s.cr * w[2]) / cp;
    double by_rates[3][3] = {
        {1, s.sr * tangent, s.cr * tangent}, {0, s.cr, -s.sr}, {0, s.sr / cp, s.cr / cp}};
    double by_angles[3][3] = {{pitch_rate * tangent, yaw_rate / cp, 0},
                              {-yaw_rate * cp, 0, 0},
                              {pitch_rate / cp, yaw_rate * tangent, 0}};
    double axes[3][3] = {{s.cy * s.cp, s.sy * s.cp, -s.sp}, {-s.sy, s.cy, 0}, {0, 0, 1}};
    double pushed[3], momentum[3];
    to_world(pushed, s, by_thrust);
    times(momentum, step->a[INERTIA], w);

    memcpy(jacobian, step->linear_part, sizeof(Square));
    for (int j = 0; j < 3; j++) {
        double unit[3] = {j == 0, j == 1, j == 2}, column[3], first[3], second[3], gyroscopic[3];
        cross(jacobian[ANGLES + j] + VELOCITY, axes[j], pushed);
        times(column, step->a[INERTIA], unit);
        cross(first, w, column);
        cross(second, unit, momentum);
        for (int i = 0; i < 3; i++)
            first[i] += second[i];
        times(gyroscopic, step->a[INVERSE_INERTIA], first);
        for (int i = 0; i < 3; i++) {
            jacobian[ANGLES + j][ANGLES + i] = by_angles[i][j];
            jacobian[RATES + j][ANGLES + i] = by_rates[i][j];
            jacobian[RATES + j][RATES + i] -= gyroscopic[i];
        }
    }
}

/* exp(jacobian dt): its series to the third power, in each substep. */
static void write_transition(const Step *step, Square jacobian)
{
    double time = step->dt / step->substeps;
    for (int j = 0; j < SIZE; j++) {
        double column[SIZE] = {0}, term[SIZE], next[SIZE];
        column[j] = 1;
        for (int k = 0; k < step->substeps; k++) {
            memcpy(term, column, sizeof term);
            for (int power = 1; power <= 3; power++) {
                combine(next, jacobian, term);
                for (int i = 0; i < SIZE; i++)
                    column[i] += term[i] = next[i] * (time / power);
            }
        }
        for (int i = 0; i < SIZE; i++)
            *entry(step->a[JACOBIAN], 0, i, j) = column[i];
    }
}

static void spin_torque_variances(double out[3], Stack inertia, const double w[3])
{
    double h[3];
    times(h, inertia, w);
    for (int i = 0; i < 3; i++)
        out[i] =
            squared(w[(i + 1) % 3] * h[(i + 2) % 3]) + squared(w[(i + 2) % 3] * h[(i + 1) % 3]);
    out[2] += squared(YAW_DRAG * h[2]);
}

static void write_process_noise(const Step *step, Square jacobian, const double *mean, bool known)
{
    const Stack *a = step->a;
    double dt = step->dt, error = known ? squared(at(a[SCALARS], MODEL_ERROR, 0)) : 0;
    double of_spin[3], in_body[6], change[6], kicks[6][SIZE];
    Square steady;
    spin_torque_variances(of_spin, a[INERTIA], mean + RATES);
    for (int i = 0; i < SIZE; i++)
        for (int j = 0; j < SIZE; j++)
            steady[i][j] = known || i < RIGID_BODY ? dt * at(a[STEADY_NOISE], i, j) : 0;
    steady[YAW][YAW] += squared(STAMP_ERROR * mean[RATES + 2]);
    for (int i = 0; i < 3; i++)
        steady[TORQUE + i][TORQUE + i] += error * of_spin[i] * dt / SPIN_ERROR_TIME;
    for (int k = 0; k < 6; k++)
        for (int i = 0; i < SIZE; i++)
            kicks[k][i] = (i == VELOCITY + k) + jacobian[VELOCITY + k][i] * dt / 2;
    accelerations(in_body, step, 0, step->changes);
    to_world(in_body, sines(mean + ANGLES), (double[]){in_body[0], in_body[1], in_body[2]});

    for (int mode = 0; mode < step->modes; mode++) {
        double variances[6], row[SIZE];
        accelerations(change, step, mode, step->changes);
        for (int k = 0; k < 6; k++) {
            int state = VELOCITY + k;
            double net = (at(a[NEXT_STATES], mode, state) - at(a[STATES], mode, state)) / dt;
            double rest =
                k < 3 ? squared(in_body[k])
                      : squared(change[k]) + of_spin[k - 3] / squared(at(a[INERTIA], k - 3, k - 3));
            variances[k] = (at(a[VARIANCES], known, k) + error * (squared(net) + rest)) * dt
                           * at(a[SCALARS], NOISE_STEP, 0);
        }
        for (int i = 0; i < SIZE; i++) {
            memcpy(row, steady[i], sizeof row);
            for (int k = 0; k < 6; k++) {
                double factor = kicks[k][i] * variances[k];
                for (int j = 0; j < SIZE && factor != 0; j++)
                    row[j] += factor * kicks[k][j];
            }
            write_vector(stack_at(stack_at(a[PROCESS], mode), i), row, SIZE);
        }
    }
}

static void predict(Step *step, bool known)
{
    double mean[RIGID_BODY] = {0}, mean_thrust[3] = {0}, by_thrust[6];
    Square jacobian;
    move_states(step);
    for (int mode = 0; mode < step->modes; mode++) {
        double share = at(step->a[BELIEF], mode, 0);
        accelerations(by_thrust, step, mode, step->thrusts);
        for (int i = 0; i < 3; i++)
            mean_thrust[i] += share * by_thrust[i];
        for (int i = 0; i < RIGID_BODY; i++)
            mean[i] +=
                share * (at(step->a[STATES], mode, i) + at(step->a[NEXT_STATES], mode, i)) / 2;
    }
    linearise(jacobian, step, mean, mean_thrust);
    write_transition(step, jacobian);
    write_process_noise(step, jacobian, mean, known);
}

/* From (modes, rotors, dt, *arrays). On success, the caller returns the views. */
static bool read_step(Step *step, Py_buffer *views, PyObject *const *arguments, int arrays)
{
    if (!read_integer(&step->modes, arguments[0], "modes", 1, MOST_MODES)
        || !read_integer(&step->rotors, arguments[1], "rotors", 1, MOST_ROTORS)
        || !read_number(&step->dt, arguments[2]))
        return false;
    int M = step->modes, m = step->rotors;
    const Expected expected[ARRAY_COUNT] = {
        [LINEAR_PART] = {"linear_part", 2, {SIZE, SIZE}, 0, false},
        [INERTIA] = {"inertia", 2, {3, 3}, 0, false},
        [INVERSE_INERTIA] = {"inverse_inertia", 2, {3, 3}, 0, false},
        [ROTORS] = {"rotors", 2, {4, m}, 0, false},
        [GRAVITY] = {"gravity", 1, {1}, 0, false},
        [PER_THRUST] = {"per_thrust", 3, {M, 6, m}, 0, false},
        [STATES] = {"the states", 2, {M, SIZE}, 0, false},
        [COMMAND] = {"the command", 1, {m}, 0, false},
        [MOTORS] = {"the motors", 1, {m}, 0, true},
        [NEXT_STATES] = {"the next states", 2, {M, SIZE}, 0, true},
        [STEADY_NOISE] = {"the steady noise", 2, {SIZE, SIZE}, 0, false},
        [VARIANCES] = {"variances", 2, {2, 6}, 0, false},
        [SCALARS] = {"scalars", 1, {2}, 0, false},
        [BELIEF] = {"the belief", 1, {M}, 0, false},
        [JACOBIAN] = {"the jacobian", 3, {1, SIZE, SIZE}, 0, true},
        [PROCESS] = {"the process noise", 3, {M, SIZE, SIZE}, 0, true},
    };
    return borrow_arrays(views, step->a, arguments + 3, expected, arrays);
}

static PyObject *move(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Step given;
    Py_buffer views[ARRAY_COUNT];
    if (!has_arguments(count, 3 + STEADY_NOISE)
        || !read_step(&given, views, arguments, STEADY_NOISE))
        return NULL;
    move_states(&given);
    return_arrays(views, STEADY_NOISE);
    Py_RETURN_NONE;
}

static PyObject *step(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Step given;
    Py_buffer views[ARRAY_COUNT];
    if (!has_arguments(count, 4 + ARRAY_COUNT) || !read_step(&given, views, arguments, ARRAY_COUNT))
        return NULL;
    predict(&given, arguments[3 + ARRAY_COUNT] == Py_True);
    return_arrays(views, ARRAY_COUNT);
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {
    FAST_METHOD("move", move, "(modes, rotors, dt, *arrays)"),
    FAST_METHOD("step", step, "(modes, rotors, dt, *arrays, known)"),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = QUOTED(MODULE_NAME),
    .m_size = -1,
    .m_methods = functions,
};

MODULE_INIT { return PyModule_Create(&definition); }
