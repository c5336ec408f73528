/* `Workspace`: the solver as a Python object. core/solvers/native.py is its only user. */
#include "../../c/boundary.h"
#include "solver.h"

/* Beyond what a scenario may ask for, and small enough that no index overflows an int. */
enum { MOST_MODES = 128, MOST_STEPS = 1024, MOST_WIDTH = 512, MOST_ARRAYS = 3 };

typedef struct {
    PyObject_HEAD
    Solver solver;
    /* The solver reads the caller's arrays as it needs them, so they are held until replaced. */
    Py_buffer views[PART_COUNT][MOST_ARRAYS];
    int held[PART_COUNT];
    int modes[MOST_MODES]; /* in the caller's order, which the plan is given back in */
    bool posed, planned;
} Workspace;

static PyObject *workspace_new(PyTypeObject *type, PyObject *arguments,
                               PyObject *Py_UNUSED(keywords))
{
    PyObject *given[5];
    Sizes size = {0};
    if (!PyArg_UnpackTuple(arguments, "Workspace", 5, 5, given, given + 1, given + 2, given + 3,
                           given + 4)
        || !read_integer(&size.modes, given[0], "modes", 1, MOST_MODES)
        || !read_integer(&size.steps, given[1], "the horizon", 1, MOST_STEPS)
        || !read_integer(&size.states, given[2], "states", 1, MOST_WIDTH)
        || !read_integer(&size.inputs, given[3], "inputs", 1, MOST_WIDTH)
        || !read_integer(&size.barriers, given[4], "barriers", 0, MOST_WIDTH))
        return NULL;
    Workspace *self = (Workspace *)type->tp_alloc(type, 0);
    if (self && !solver_create(&self->solver, size)) {
        Py_DECREF(self);
        return PyErr_NoMemory();
    }
    return (PyObject *)self;
}

static void workspace_free(Workspace *self)
{
    for (int part = 0; part < PART_COUNT; part++)
        return_arrays(self->views[part], self->held[part]);
    release_all(&self->solver.memory);
    Py_TYPE(self)->tp_free(self);
}

/* A refused part leaves the last one in place. */
static PyObject *replace(Workspace *self, Part part, PyObject *const *arrays, Py_ssize_t given,
                         const Expected *expected, Stack *const *places, int count)
{
    Py_buffer views[MOST_ARRAYS];
    Stack stacks[MOST_ARRAYS];
    if (!has_arguments(given, count) || !borrow_arrays(views, stacks, arrays, expected, count))
        return NULL;
    return_arrays(self->views[part], self->held[part]);
    for (int i = 0; i < count; i++)
        self->views[part][i] = views[i], *places[i] = stacks[i];
    self->held[part] = count;
    self->posed = self->planned = false;
    solver_replace(&self->solver, part);
    Py_RETURN_NONE;
}

#define SIZES_AND_GIVEN(self)                                                                      \
    const Sizes *size = &(self)->solver.model.size;                                                \
    Given *given = &(self)->solver.model.given

static PyObject *set_dynamics(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    int M = size->modes, H = size->steps, n = size->states, m = size->inputs;
    Expected expected[] = {{"A", 4, {M, H, n, n}, 2, false},
                           {"B", 4, {M, H, n, m}, 2, false},
                           {"c", 3, {M, H, n}, 2, false}};
    Stack *places[] = {&given->A, &given->B, &given->c};
    return replace(self, DYNAMICS, arrays, count, expected, places, 3);
}

static PyObject *set_drift(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    Expected expected = {"c", 3, {size->modes, size->steps, size->states}, 2, false};
    return replace(self, DRIFT, arrays, count, &expected, (Stack *[]){&given->c}, 1);
}

static PyObject *set_cost(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    int M = size->modes, n = size->states, m = size->inputs;
    Expected expected[] = {{"Q", 3, {M, n, n}, 1, false},
                           {"terminal", 3, {M, n, n}, 1, false},
                           {"R", 2, {m, m}, 0, false}};
    Stack *places[] = {&given->Q, &given->terminal, &given->R};
    return replace(self, COST, arrays, count, expected, places, 3);
}

static PyObject *set_box(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    Expected expected[] = {{"input_min", 1, {size->inputs}, 0, false},
                           {"input_max", 1, {size->inputs}, 0, false}};
    Stack *places[] = {&given->input_min, &given->input_max};
    return replace(self, BOX, arrays, count, expected, places, 2);
}

static PyObject *set_normals(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    int M = size->modes, H = size->steps, r = size->barriers;
    Expected expected[] = {{"normals", 4, {M, H + 1, r, size->states}, 2, false},
                           {"keep", 3, {M, H, r}, 2, false}};
    Stack *places[] = {&given->normals, &given->keep};
    return replace(self, NORMALS, arrays, count, expected, places, 2);
}

static PyObject *set_bounds(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    int M = size->modes, H = size->steps, r = size->barriers;
    Expected expected[] = {{"lower", 3, {M, H, r}, 2, false}, {"upper", 3, {M, H, r}, 2, false}};
    Stack *places[] = {&given->lower, &given->upper};
    return replace(self, BOUNDS, arrays, count, expected, places, 2);
}

static PyObject *set_targets(Workspace *self, PyObject *const *arrays, Py_ssize_t count)
{
    SIZES_AND_GIVEN(self);
    int M = size->modes, H = size->steps;
    Expected expected[] = {{"target", 3, {M, H, size->states}, 2, false},
                           {"trim", 3, {M, H, size->inputs}, 2, false}};
    Stack *places[] = {&given->target, &given->trim};
    return replace(self, TARGETS, arrays, count, expected, places, 2);
}

static PyObject *refuse(const char *reason)
{
    PyErr_SetString(PyExc_ValueError, reason);
    return NULL;
}

static PyObject *pose(Workspace *self, PyObject *const *arguments, Py_ssize_t given)
{
    Model *model = &self->solver.model;
    if (!has_arguments(given, 4))
        return NULL;
    for (int part = 0; part < PART_COUNT; part++)
        if (!self->held[part] && part != DRIFT)
            return refuse("every part of the problem must be set first");
    PyObject *mode_tuple = arguments[1], *weight_tuple = arguments[2];
    Py_ssize_t count = PyTuple_Check(mode_tuple) ? PyTuple_GET_SIZE(mode_tuple) : 0;
    if (count < 1 || count > model->size.modes || !PyTuple_Check(weight_tuple)
        || PyTuple_GET_SIZE(weight_tuple) != count)
        return refuse("modes and weights must be tuples, with an entry for each planned mode");

    int modes[MOST_MODES];
    double weights[MOST_MODES];
    bool seen[MOST_MODES] = {false};
    for (int i = 0; i < count; i++) {
        if (!read_integer(modes + i, PyTuple_GET_ITEM(mode_tuple, i), "a mode", 0,
                          model->size.modes - 1)
            || !read_number(weights + i, PyTuple_GET_ITEM(weight_tuple, i)))
            return NULL;
        if (seen[modes[i]] || !(weights[i] > 0 && weights[i] < INFINITY))
            return refuse("each mode must be planned once, with a finite weight above 0");
        seen[modes[i]] = true;
    }

    Py_buffer view;
    Stack state;
    Expected expected = {"the state", 1, {model->size.states}, 0, false};
    if (!borrow_arrays(&view, &state, arguments, &expected, 1))
        return NULL;
    read_vector(model->state, state, model->size.states);
    return_arrays(&view, 1);
    solver_pose(&self->solver, modes, weights, (int)count, arguments[3] == Py_True);
    memcpy(self->modes, modes, count * sizeof *modes);
    self->posed = true, self->planned = false;
    Py_RETURN_NONE;
}

/* What the calls below share: a posed problem, and then (seconds, horizon, ...). */
static bool start_call(Workspace *self, PyObject *const *arguments, Py_ssize_t given, int wanted,
                       Deadline *deadline, int *horizon)
{
    double seconds = INFINITY;
    if (!self->posed)
        return refuse("no problem is posed");
    if (!has_arguments(given, wanted) || (wanted > 0 && !read_number(&seconds, arguments[0])))
        return false;
    *deadline = deadline_in(seconds);
    return wanted < 2 || read_integer(horizon, arguments[1], "h", 1, self->solver.model.size.steps);
}

static PyObject *prepare(Workspace *self, PyObject *const *arguments, Py_ssize_t given)
{
    Deadline deadline;
    if (!start_call(self, arguments, given, 0, &deadline, NULL))
        return NULL;
    return PyLong_FromLong(solver_prepare(&self->solver));
}

static PyObject *ceiling(Workspace *self, PyObject *const *arguments, Py_ssize_t given)
{
    Deadline deadline;
    if (!start_call(self, arguments, given, 1, &deadline, NULL))
        return NULL;
    return PyLong_FromLong(solver_ceiling(&self->solver, &deadline));
}

static PyObject *probe(Workspace *self, PyObject *const *arguments, Py_ssize_t given)
{
    Deadline deadline;
    int horizon;
    if (!start_call(self, arguments, given, 2, &deadline, &horizon))
        return NULL;
    return PyLong_FromLong(solver_probe(&self->solver, horizon, &deadline));
}

static PyObject *optimise(Workspace *self, PyObject *const *arguments, Py_ssize_t given)
{
    Solver *solver = &self->solver;
    const Sizes *size = &solver->model.size;
    Deadline deadline;
    int horizon;
    Py_buffer view;
    Stack out;
    Expected expected = {"the plan", 3, {solver->query.count, size->steps, size->inputs}, 0, true};
    if (!start_call(self, arguments, given, 3, &deadline, &horizon)
        || !borrow_arrays(&view, &out, arguments + 2, &expected, 1))
        return NULL;
    Verdict verdict = solver_optimise(solver, horizon, &deadline);
    self->planned = verdict == FEASIBLE;
    for (int position = 0; position < solver->query.count && verdict == FEASIBLE; position++)
        for (int k = 0; k < size->steps; k++)
            write_vector(stack_at(stack_at(out, position), k),
                         planned_input(size, &solver->plan, self->modes[position], k),
                         size->inputs);
    return_arrays(&view, 1);
    return PyLong_FromLong(verdict);
}

/* So that tests can show the check to refuse a plan that is wrong. */
static PyObject *recheck(Workspace *self, PyObject *const *arguments, Py_ssize_t given)
{
    Solver *solver = &self->solver;
    const Sizes *size = &solver->model.size;
    Deadline deadline;
    Py_buffer view;
    Stack inputs;
    Expected expected = {"the plan", 3, {solver->query.count, size->steps, size->inputs}, 0, false};
    if (!self->planned)
        return refuse("the last call gave no plan");
    if (!has_arguments(given, 1) || !borrow_arrays(&view, &inputs, arguments, &expected, 1))
        return NULL;
    for (int position = 0; position < solver->query.count; position++)
        for (int k = 0; k < size->steps; k++)
            read_vector(planned_input(size, &solver->plan, self->modes[position], k),
                        stack_at(stack_at(inputs, position), k), size->inputs);
    return_arrays(&view, 1);
    deadline = deadline_in(INFINITY);
    return PyBool_FromLong(check_plan(&solver->check, &solver->plan, &deadline) == FEASIBLE);
}

static PyObject *changes(Workspace *self, PyObject *const *Py_UNUSED(none), Py_ssize_t given)
{
    if (!has_arguments(given, 0))
        return NULL;
    return PyLong_FromLong(self->solver.optimiser.changes + self->solver.prober.changes);
}

static PyMethodDef methods[] = {
    FAST_METHOD("set_dynamics", set_dynamics, "(A, B, c)"),
    FAST_METHOD("set_drift", set_drift, "(c), for the same A and B"),
    FAST_METHOD("set_cost", set_cost, "(Q, terminal, R)"),
    FAST_METHOD("set_box", set_box, "(input_min, input_max)"),
    FAST_METHOD("set_normals", set_normals, "(normals, keep)"),
    FAST_METHOD("set_bounds", set_bounds, "(lower, upper)"),
    FAST_METHOD("set_targets", set_targets, "(target, trim)"),
    FAST_METHOD("pose", pose, "(state, modes, weights, soft)"),
    FAST_METHOD("prepare", prepare, "() -> verdict"),
    FAST_METHOD("ceiling", ceiling, "(seconds) -> h"),
    FAST_METHOD("probe", probe, "(seconds, h) -> verdict"),
    FAST_METHOD("optimise", optimise, "(seconds, h, inputs to fill) -> verdict"),
    FAST_METHOD("recheck", recheck, "(inputs) -> whether they pass with the last multipliers"),
    FAST_METHOD("changes", changes, "() -> rows added and dropped so far"),
    {NULL, NULL, 0, NULL},
};

PyTypeObject WorkspaceType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "Workspace",
    .tp_doc = "Workspace(modes, horizon, states, inputs, barriers)",
    .tp_basicsize = sizeof(Workspace),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = workspace_new,
    .tp_dealloc = (destructor)workspace_free,
    .tp_methods = methods,
};
