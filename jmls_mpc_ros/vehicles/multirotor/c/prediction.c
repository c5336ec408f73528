/* The filter's prediction step. `step_in_python` in ../prediction.py is the same, and gives
 * the reasons. */
#include "../../../core/c/boundary.h"

enum { ANGLES = 3, VELOCITY = 6, RATES = 9, RIGID_BODY = 12, SIZE = 18, MOST_ROTORS = 64 };
enum { MOST_MODES = 128 };

/* The arguments, in order: the fields of `Constants`, this step's values, and its results. */
enum {
    LINEAR_PART,
    STEADY_NOISE,
    INERTIA,
    INVERSE_INERTIA,
    PER_THRUST,
    ROTORS,
    VARIANCES,
    SCALARS,
    BELIEF,
    STATES,
    COMMAND,
    MOTORS,
    NEXT_STATES,
    JACOBIAN,
    PROCESS,
    ARRAY_COUNT
};
enum { THRUST_MIN, THRUST_MAX, LAG_UP, LAG_DOWN }; /* the rows of ROTORS */
enum { MASS, GRAVITY, MODEL_ERROR, NOISE_STEP };   /* the entries of SCALARS */

typedef double Square[SIZE][SIZE];

static inline double *entry(Stack stack, int i, int j, int k)
{
    return stack.data + i * stack.strides[0] + j * stack.strides[1] + k * stack.strides[2];
}

static inline double at(Stack stack, int i, int j) { return *entry(stack, i, j, 0); }

static void times(double out[3], Stack matrix, const double x[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = at(matrix, i, 0) * x[0] + at(matrix, i, 1) * x[1] + at(matrix, i, 2) * x[2];
}

/* Gives their mean thrust over the step, and how far the command is from where they were. */
static void run_motors(const Stack *a, int rotors, double dt, double *thrusts, double *changes)
{
    for (int j = 0; j < rotors; j++) {
        double *motor = entry(a[MOTORS], j, 0, 0), asked = at(a[COMMAND], j, 0);
        double command =
            smaller(larger(asked, at(a[ROTORS], THRUST_MIN, j)), at(a[ROTORS], THRUST_MAX, j));
        double gap = *motor - command;
        double lags = dt / larger(at(a[ROTORS], gap < 0 ? LAG_UP : LAG_DOWN, j), 1e-9);
        double left = exp(-lags);
        changes[j] = asked - *motor;
        thrusts[j] = command + gap * (1 - left) / lags;
        *motor = command + gap * left;
    }
}

typedef struct {
    double up[3], up_by_angles[3][3], angle_rates[3][3];
} Kinematics;

static Kinematics kinematics(double roll, double pitch, double yaw)
{
    double sr = sin(roll), cr = cos(roll), sp = sin(pitch), sy = sin(yaw), cy = cos(yaw);
    double cp = larger(cos(pitch), 0.05), x = cy * sp * cr + sy * sr, y = sy * sp * cr - cy * sr;
    return (Kinematics){
        {x, y, cp * cr},
        {{sy * cr - cy * sp * sr, cy * cp * cr, -y},
         {-cy * cr - sy * sp * sr, sy * cp * cr, x},
         {-cp * sr, -sp * cr, 0}},
        {{1, sr * sp / cp, cr * sp / cp}, {0, cr, -sr}, {0, sr / cp, cr / cp}},
    };
}

/* One mode's lift and angular acceleration under these thrusts. */
static void accelerations(double out[4], Stack per_thrust, int mode, const double *thrusts,
                          int rotors)
{
    for (int i = 0; i < 4; i++) {
        out[i] = 0;
        for (int j = 0; j < rotors; j++)
            out[i] += *entry(per_thrust, mode, i, j) * thrusts[j];
    }
}

/* out = M x, where `columns` is M transposed, so that the inner loop runs along memory. */
static void combine(double out[SIZE], Square columns, const double x[SIZE])
{
    set_zero(out, SIZE);
    for (int j = 0; j < SIZE; j++)
        for (int i = 0; i < SIZE; i++)
            out[i] += columns[j][i] * x[j];
}

static void write_process_noise(const Stack *a, int mode, Square half_step,
                                const double variances[6], bool known, double dt)
{
    for (int i = 0; i < SIZE; i++) {
        double row[SIZE];
        for (int j = 0; j < SIZE; j++)
            row[j] = known || i < RIGID_BODY ? dt * at(a[STEADY_NOISE], i, j) : 0;
        for (int k = 0; k < 6; k++) {
            const double *kick = half_step[VELOCITY + k];
            double factor = kick[i] * variances[k] * dt * at(a[SCALARS], NOISE_STEP, 0);
            for (int j = 0; j < SIZE && factor != 0; j++)
                row[j] += factor * kick[j];
        }
        write_vector(stack_at(stack_at(a[PROCESS], mode), i), row, SIZE);
    }
}

static void predict(const Stack *a, int modes, int rotors, bool known, double dt)
{
    double thrusts[MOST_ROTORS], changes[MOST_ROTORS], total_change = 0, mean[RIGID_BODY] = {0};
    run_motors(a, rotors, dt, thrusts, changes);
    for (int j = 0; j < rotors; j++)
        total_change += changes[j] / at(a[SCALARS], MASS, 0);
    for (int mode = 0; mode < modes; mode++)
        for (int i = 0; i < RIGID_BODY; i++)
            mean[i] += at(a[BELIEF], mode, 0) * at(a[STATES], mode, i);

    const double *rates = mean + RATES, *angles = mean + ANGLES;
    double h[3], gyroscopic[3];
    times(h, a[INERTIA], rates);
    times(gyroscopic, a[INVERSE_INERTIA],
          (double[]){rates[1] * h[2] - rates[2] * h[1], rates[2] * h[0] - rates[0] * h[2],
                     rates[0] * h[1] - rates[1] * h[0]});
    Kinematics turn = kinematics(angles[0] + rates[0] * dt / 2, angles[1] + rates[1] * dt / 2,
                                 angles[2] + rates[2] * dt / 2);

    Square jacobian, half_step; /* by columns */
    read_matrix((Matrix){*jacobian, SIZE, SIZE}, a[LINEAR_PART], SIZE, SIZE);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            jacobian[RATES + j][ANGLES + i] = turn.angle_rates[i][j];
    for (int j = 0; j < SIZE; j++)
        for (int i = 0; i < SIZE; i++)
            half_step[j][i] = (i == j) + jacobian[j][i] * dt / 2;

    double mean_lift = 0, error = at(a[SCALARS], MODEL_ERROR, 0);
    for (int mode = 0; mode < modes; mode++) {
        double state[SIZE], derivative[SIZE], move[SIZE], by_thrust[4], by_change[4], variances[6];
        read_vector(state, stack_at(a[STATES], mode), SIZE);
        accelerations(by_thrust, a[PER_THRUST], mode, thrusts, rotors);
        accelerations(by_change, a[PER_THRUST], mode, changes, rotors);
        mean_lift += at(a[BELIEF], mode, 0) * by_thrust[0];
        combine(derivative, jacobian, state);
        for (int i = 0; i < 3; i++) {
            derivative[VELOCITY + i] += by_thrust[0] * turn.up[i];
            derivative[RATES + i] += by_thrust[1 + i] - gyroscopic[i];
        }
        derivative[VELOCITY + 2] -= at(a[SCALARS], GRAVITY, 0);
        combine(move, half_step, derivative);
        for (int i = 0; i < SIZE; i++)
            *entry(a[NEXT_STATES], mode, i, 0) = state[i] + dt * move[i];

        for (int i = 0; i < 6; i++) {
            double net = derivative[VELOCITY + i];
            double change = i < 3 ? total_change * turn.up[i] : by_change[i - 2];
            variances[i] = at(a[VARIANCES], known, i);
            variances[i] += known ? error * error * (net * net + change * change) : 0;
        }
        write_process_noise(a, mode, half_step, variances, known, dt);
    }

    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            jacobian[ANGLES + j][VELOCITY + i] = turn.up_by_angles[i][j] * mean_lift;
    for (int j = 0; j < SIZE; j++) {
        double product[SIZE];
        combine(product, half_step, jacobian[j]);
        for (int i = 0; i < SIZE; i++)
            *entry(a[JACOBIAN], 0, i, j) = (i == j) + dt * product[i];
    }
}

static PyObject *step(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    int M, m;
    double dt;
    if (!has_arguments(count, 4 + ARRAY_COUNT)
        || !read_integer(&M, arguments[0], "modes", 1, MOST_MODES)
        || !read_integer(&m, arguments[1], "rotors", 1, MOST_ROTORS)
        || !read_number(&dt, arguments[3]))
        return NULL;
    const Expected expected[ARRAY_COUNT] = {
        [LINEAR_PART] = {"linear_part", 2, {SIZE, SIZE}, 0, false},
        [STEADY_NOISE] = {"steady_noise", 2, {SIZE, SIZE}, 0, false},
        [INERTIA] = {"inertia", 2, {3, 3}, 0, false},
        [INVERSE_INERTIA] = {"inverse_inertia", 2, {3, 3}, 0, false},
        [PER_THRUST] = {"per_thrust", 3, {M, 4, m}, 0, false},
        [ROTORS] = {"rotors", 2, {4, m}, 0, false},
        [VARIANCES] = {"variances", 2, {2, 6}, 0, false},
        [SCALARS] = {"scalars", 1, {4}, 0, false},
        [BELIEF] = {"the belief", 1, {M}, 0, false},
        [STATES] = {"the states", 2, {M, SIZE}, 0, false},
        [COMMAND] = {"the command", 1, {m}, 0, false},
        [MOTORS] = {"the motors", 1, {m}, 0, true},
        [NEXT_STATES] = {"the next states", 2, {M, SIZE}, 0, true},
        [JACOBIAN] = {"the jacobian", 3, {1, SIZE, SIZE}, 0, true},
        [PROCESS] = {"the process noise", 3, {M, SIZE, SIZE}, 0, true},
    };
    Py_buffer views[ARRAY_COUNT];
    Stack arrays[ARRAY_COUNT];
    if (!borrow_arrays(views, arrays, arguments + 4, expected, ARRAY_COUNT))
        return NULL;
    predict(arrays, M, m, arguments[2] == Py_True, dt);
    return_arrays(views, ARRAY_COUNT);
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {
    FAST_METHOD("step", step, "(modes, rotors, known, dt, *arrays)"),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = QUOTED(MODULE_NAME),
    .m_size = -1,
    .m_methods = functions,
};

MODULE_INIT { return PyModule_Create(&definition); }
