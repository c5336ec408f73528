/* `Reporter`'s state and covariance, as in ../estimation/report.py, which gives the reasons. */
#include "estimation.h"

enum { BODY, MODELLED, BY_OFFSET, STATE, SHARES, WEIGHTS, THRUSTS, FULL, REPORT_ARRAYS };

static void assemble(const Stack *a, int modes, int rotors)
{
    double state[HEALTH], body[CONSTANT_COUNT], left_out[6] = {0}, root[2];
    double learnt[CONSTANT_COUNT], momenta[2][3] = {{0}}, force[3], torque[3], resisting[2][3];
    read_vector(state, a[STATE], HEALTH);
    read_vector(body, a[BODY], CONSTANT_COUNT);
    for (int j = 0; j < rotors; j++) {
        double share = at(a[SHARES], j, 0);
        thrust_root(root, (double[]){at(a[THRUSTS], j, 0), body[ROUNDING]});
        for (int i = 0; i < EFFECT; i++) {
            double effect = *entry(a[MODELLED], 0, i, j);
            for (int k = 0; k < 2 && i < MOMENTUM; k++)
                effect += state[OFFSET + k] * *entry(a[BY_OFFSET], k, i, j);
            effect *= i < MOMENTUM ? share : sqrt(larger(share, 0)) * state[MOMENTUM_GAIN];
            double believed = 0;
            for (int mode = 0; mode < modes; mode++)
                believed += at(a[WEIGHTS], mode, 0) * *entry(a[MODELLED], mode, i, j);
            if (i < MOMENTUM) {
                left_out[i] += (effect - believed) * at(a[THRUSTS], j, 0);
            } else {
                momenta[0][i - MOMENTUM] += believed * root[0];
                momenta[1][i - MOMENTUM] += effect * root[0];
            }
        }
    }
    to_world(force, state + ANGLES, left_out);
    times(torque, body + INERTIA, left_out + ALPHA);
    calibrated(learnt, body, state + CALIBRATION);
    resistance(resisting[0], state + RATES, momenta[0], body);
    resistance(resisting[1], state + RATES, momenta[1], learnt);
    state[ANGLES] = wrapped(state[ANGLES]), state[YAW] = wrapped(state[YAW]);
    write_vector(a[FULL], state, RIGID_BODY);
    for (int j = 0; j < rotors; j++)
        *entry(a[FULL], RIGID_BODY + j, 0, 0) = at(a[THRUSTS], j, 0);
    for (int i = 0; i < 3; i++) {
        *entry(a[FULL], RIGID_BODY + rotors + i, 0, 0) = state[FORCE + i] + body[MASS] * force[i];
        *entry(a[FULL], RIGID_BODY + rotors + 3 + i, 0, 0) =
            state[TORQUE + i] + torque[i] + resisting[0][i] - resisting[1][i];
    }
}

PyObject *report(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    int M, m;
    if (!has_arguments(count, 2 + REPORT_ARRAYS)
        || !read_integer(&M, arguments[0], "modes", 1, 1 << 16)
        || !read_integer(&m, arguments[1], "rotors", 1, MOST_ROTORS))
        return NULL;
    const Expected expected[REPORT_ARRAYS] = {
        [BODY] = {"constants", 1, {CONSTANT_COUNT}, 0, false},
        [MODELLED] = {"effects", 3, {M, EFFECT, m}, 0, false},
        [BY_OFFSET] = {"per_offset", 3, {2, 6, m}, 0, false},
        [STATE] = {"the state", 1, {HEALTH + m}, 0, false},
        [SHARES] = {"the health", 1, {m}, 0, false},
        [WEIGHTS] = {"the belief", 1, {M}, 0, false},
        [THRUSTS] = {"the motors", 1, {m}, 0, false},
        [FULL] = {"the reported state", 1, {PUSHED + m}, 0, true},
    };
    Py_buffer views[REPORT_ARRAYS];
    Stack a[REPORT_ARRAYS];
    if (!borrow_arrays(views, a, arguments + 2, expected, REPORT_ARRAYS))
        return NULL;
    assemble(a, M, m);
    return_arrays(views, REPORT_ARRAYS);
    Py_RETURN_NONE;
}

/* sum += S P S', for a symmetric P. Most of S is zero. */
static void add_transformed(Stack sum, Stack S, Stack P, int rows, int columns)
{
    enum { TALLEST_S = PUSHED + MOST_ROTORS, WIDEST_S = HEALTH + MOST_ROTORS };
    double SP[TALLEST_S * WIDEST_S], row[WIDEST_S];
    memset(SP, 0, (size_t)rows * columns * sizeof *SP);
    for (int i = 0; i < rows; i++)
        for (int k = 0; k < columns; k++) {
            double slope = at(S, i, k);
            if (slope == 0)
                continue;
            read_vector(row, stack_at(P, k), columns);
            for (int j = 0; j < columns; j++)
                SP[i * columns + j] += slope * row[j];
        }
    for (int i = 0; i < rows; i++)
        for (int k = 0; k < columns; k++) {
            double slope = at(S, i, k);
            for (int j = 0; j < rows && slope != 0; j++)
                *entry(sum, i, j, 0) += slope * SP[j * columns + k];
        }
}

PyObject *transform(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    int rows, columns;
    if (!has_arguments(count, 5)
        || !read_integer(&rows, arguments[0], "rows", 1, PUSHED + MOST_ROTORS)
        || !read_integer(&columns, arguments[1], "columns", 1, HEALTH + MOST_ROTORS))
        return NULL;
    const Expected expected[] = {{"the slopes", 2, {rows, columns}, 0, false},
                                 {"the covariance", 2, {columns, columns}, 0, false},
                                 {"the sum", 2, {rows, rows}, 0, true}};
    Py_buffer views[3];
    Stack a[3];
    if (!borrow_arrays(views, a, arguments + 2, expected, 3))
        return NULL;
    add_transformed(a[2], a[0], a[1], rows, columns);
    return_arrays(views, 3);
    Py_RETURN_NONE;
}
