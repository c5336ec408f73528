/* The multirotor's `_compiled` module. */
#include "estimation.h"
#include "plant.h"

/* From (modes, rotors, dt, *arrays). On success, the caller returns the views. */
static bool read_step(Step *step, Py_buffer *views, PyObject *const *arguments, int arrays)
{
    if (!read_integer(&step->modes, arguments[0], "modes", 1, MOST_MODES)
        || !read_integer(&step->rotors, arguments[1], "rotors", 1, MOST_ROTORS)
        || !read_number(&step->dt, arguments[2]))
        return false;
    int M = step->modes, m = step->rotors, n = arrays == ARRAY_COUNT ? HEALTH + m : PUSHED;
    const Expected expected[ARRAY_COUNT] = {
        [LINEAR_PART] = {"linear_part", 2, {PUSHED, PUSHED}, 0, false},
        [INERTIA] = {"inertia", 2, {3, 3}, 0, false},
        [INVERSE_INERTIA] = {"inverse_inertia", 2, {3, 3}, 0, false},
        [ROTORS] = {"rotors", 2, {4, m}, 0, false},
        [CONSTANTS] = {"constants", 1, {CONSTANT_COUNT}, 0, false},
        [PER_THRUST] = {"per_thrust", 3, {M, 6, m}, 1, false},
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
    return borrow_arrays(views, step->a, arguments + 3, expected, arrays);
}

static PyObject *move(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Step step;
    Py_buffer views[ARRAY_COUNT];
    if (!has_arguments(count, 3 + PER_OFFSET) || !read_step(&step, views, arguments, PER_OFFSET))
        return NULL;
    begin_step(&step);
    for (int mode = 0; mode < step.modes; mode++) {
        double state[PUSHED], push[6] = {0};
        read_vector(state, stack_at(step.a[STATES], mode), PUSHED);
        for (int i = 0; i < 6; i++)
            for (int j = 0; j < step.rotors; j++)
                push[i] += *entry(step.a[PER_THRUST], mode, i, j) * step.thrusts[j];
        move_body(state, &step, push);
        write_vector(stack_at(step.a[NEXT_STATES], mode), state, PUSHED);
    }
    return_arrays(views, PER_OFFSET);
    Py_RETURN_NONE;
}

static PyObject *step(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Step given;
    Py_buffer views[ARRAY_COUNT];
    double delay;
    if (!has_arguments(count, 5 + ARRAY_COUNT) || !read_number(&delay, arguments[3 + ARRAY_COUNT])
        || !read_step(&given, views, arguments, ARRAY_COUNT))
        return NULL;
    predict(&given, delay, arguments[4 + ARRAY_COUNT] == Py_True);
    return_arrays(views, ARRAY_COUNT);
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {
    FAST_METHOD("move", move, "(modes, rotors, dt, *arrays)"),
    FAST_METHOD("step", step, "(modes, rotors, dt, *arrays, delay, known)"),
    FAST_METHOD("learn_noise", learn_noise, "(quick, slow, *arrays)"),
    FAST_METHOD("report", report, "(modes, rotors, mass, *arrays)"),
    FAST_METHOD("transform", transform, "(rows, columns, slopes, covariance, sum to add to)"),
    FAST_METHOD("advance_plant", advance_plant, "(rotors, substeps, step, *arrays)"),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = QUOTED(MODULE_NAME),
    .m_size = -1,
    .m_methods = functions,
};

MODULE_INIT { return PyModule_Create(&definition); }
