/* `ImmBank`: the filter as a Python object. `NativeImm` in core/imm.py is its only user. */
#include "boundary.h"
#include "imm.h"

enum { MOST_MODES = 128, MOST_WIDTH = 512 };

typedef struct {
    PyObject_HEAD
    Memory memory;
    Imm imm;
    /* The caller's belief and states, which every call keeps up to date. */
    Py_buffer views[2];
    Stack shown[2];
    int held;
} ImmBank;

static void bank_free(ImmBank *self)
{
    return_arrays(self->views, self->held);
    release_all(&self->memory);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *bank_new(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    PyObject *given[5];
    int modes, states, measured;
    if (!PyArg_UnpackTuple(arguments, "ImmBank", 5, 5, given, given + 1, given + 2, given + 3,
                           given + 4)
        || !read_integer(&modes, given[0], "modes", 1, MOST_MODES)
        || !read_integer(&states, given[1], "states", 1, MOST_WIDTH)
        || !read_integer(&measured, given[2], "measurements", 1, MOST_WIDTH))
        return NULL;
    ImmBank *self = (ImmBank *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Expected expected[] = {{"the belief", 1, {modes}, 0, true},
                           {"the states", 2, {modes, states}, 0, true}};
    if (borrow_arrays(self->views, self->shown, given + 3, expected, 2)) {
        self->held = 2;
        imm_create(&self->imm, modes, states, measured, &self->memory);
        if (!self->memory.exhausted)
            return (PyObject *)self;
        PyErr_NoMemory();
    }
    Py_DECREF(self);
    return NULL;
}

static void finish_call(ImmBank *self, Py_buffer *views, int count)
{
    const Imm *imm = &self->imm;
    write_vector(self->shown[0], imm->belief, imm->modes);
    write_matrix(stack_transposed(self->shown[1]), imm->means, imm->states, imm->modes);
    return_arrays(views, count);
}

static PyObject *restart(ImmBank *self, PyObject *const *arrays, Py_ssize_t count)
{
    Imm *imm = &self->imm;
    int n = imm->states;
    Py_buffer views[3];
    Stack given[3];
    Expected expected[] = {{"the state", 1, {n}, 0, false},
                           {"the covariance", 2, {n, n}, 0, false},
                           {"the belief", 1, {imm->modes}, 0, false}};
    if (!has_arguments(count, 3) || !borrow_arrays(views, given, arrays, expected, 3))
        return NULL;
    /* The padding too, as an overflow may have reached it. */
    set_zero(imm->means.data, (size_t)imm->means.rows * imm->modes);
    set_zero(imm->covariances.data, (size_t)imm->covariances.rows * imm->modes);
    for (int mode = 0; mode < imm->modes; mode++) {
        read_vector(imm->filters[mode].state, given[0], n);
        read_matrix(imm->filters[mode].covariance, given[1], n, n);
    }
    read_vector(imm->belief, given[2], imm->modes);
    finish_call(self, views, 3);
    Py_RETURN_NONE;
}

static PyObject *mix(ImmBank *self, PyObject *const *arrays, Py_ssize_t count)
{
    Py_buffer view;
    Stack transition;
    Expected expected = {"the transition", 2, {self->imm.modes, self->imm.modes}, 0, false};
    if (!has_arguments(count, 1) || !borrow_arrays(&view, &transition, arrays, &expected, 1))
        return NULL;
    imm_mix(&self->imm, transition);
    finish_call(self, &view, 1);
    Py_RETURN_NONE;
}

static PyObject *predict(ImmBank *self, PyObject *const *arrays, Py_ssize_t count)
{
    Imm *imm = &self->imm;
    int M = imm->modes, n = imm->states;
    Py_buffer views[3];
    Stack given[3];
    Expected expected[] = {{"the states", 2, {M, n}, 0, false},
                           {"the jacobians", 3, {M, n, n}, 1, false},
                           {"the process noise", 3, {M, n, n}, 1, false}};
    if (!has_arguments(count, 3) || !borrow_arrays(views, given, arrays, expected, 3))
        return NULL;
    read_matrix(imm->means, stack_transposed(given[0]), n, M);
    imm_predict(imm, given[1], given[2]);
    finish_call(self, views, 3);
    Py_RETURN_NONE;
}

static PyObject *predict_first(ImmBank *self, PyObject *const *arguments, Py_ssize_t count)
{
    Imm *imm = &self->imm;
    int M = imm->modes, n = imm->states, moving;
    if (!has_arguments(count, 5) || !read_integer(&moving, arguments[0], "moving", 1, n))
        return NULL;
    Py_buffer views[4];
    Stack given[4];
    Expected expected[] = {{"the states", 2, {M, n}, 0, false},
                           {"the jacobians", 3, {M, moving, n}, 1, false},
                           {"the process noise", 3, {M, moving, moving}, 1, false},
                           {"the drifts", 2, {M, n - moving}, 1, false}};
    if (!borrow_arrays(views, given, arguments + 1, expected, 4))
        return NULL;
    read_matrix(imm->means, stack_transposed(given[0]), n, M);
    imm_predict_first(imm, moving, given[1], given[2], given[3]);
    finish_call(self, views, 4);
    Py_RETURN_NONE;
}

static PyObject *correct(ImmBank *self, PyObject *const *arguments, Py_ssize_t count)
{
    Imm *imm = &self->imm;
    int M = imm->modes, p = imm->measured;
    double gate;
    Py_buffer views[3];
    Stack given[3];
    Expected expected[] = {{"the innovations", 2, {M, p}, 0, false},
                           {"the measurement noise", 2, {p, p}, 0, false},
                           {"H", 3, {M, p, imm->states}, 1, false}};
    if (!has_arguments(count, 5) || !read_number(&gate, arguments[3]))
        return NULL;
    bool direct = arguments[2] == Py_None;
    if (direct && p > imm->states)
        return PyErr_Format(PyExc_ValueError, "H is needed for more measurements than states");
    if (!borrow_arrays(views, given, arguments, expected, 3 - direct))
        return NULL;
    Correction outcome = imm_correct(imm, given[0], direct ? NULL : &given[2], given[1], gate,
                                     arguments[4] == Py_True);
    finish_call(self, views, 3 - direct);
    if (outcome == NOT_DEFINITE)
        Py_RETURN_NONE;
    return PyBool_FromLong(outcome == USED);
}

static PyObject *combine(ImmBank *self, PyObject *const *arrays, Py_ssize_t count)
{
    Imm *imm = &self->imm;
    int n = imm->states;
    Py_buffer views[2];
    Stack out[2];
    Expected expected[] = {{"the state", 1, {n}, 0, true}, {"the covariance", 2, {n, n}, 0, true}};
    if (!has_arguments(count, 2) || !borrow_arrays(views, out, arrays, expected, 2))
        return NULL;
    imm_combine(imm);
    write_vector(out[0], imm->blended_means.data, n);
    write_matrix(out[1], matrix(imm->blended_covariances.data, padded(n)), n, n);
    return_arrays(views, 2);
    Py_RETURN_NONE;
}

static PyObject *covariances(ImmBank *self, PyObject *const *arrays, Py_ssize_t count)
{
    const Imm *imm = &self->imm;
    int n = imm->states;
    Py_buffer view;
    Stack out;
    Expected expected = {"the covariances", 3, {imm->modes, n, n}, 0, true};
    if (!has_arguments(count, 1) || !borrow_arrays(&view, &out, arrays, &expected, 1))
        return NULL;
    for (int mode = 0; mode < imm->modes; mode++)
        write_matrix(stack_transposed(stack_at(out, mode)), imm->filters[mode].covariance, n, n);
    return_arrays(&view, 1);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    FAST_METHOD("restart", restart, "(state, covariance, belief)"),
    FAST_METHOD("mix", mix, "(transition)"),
    FAST_METHOD("predict", predict, "(states, jacobians, noise)"),
    FAST_METHOD("predict_first", predict_first, "(moving, states, jacobians, noise, drifts)"),
    FAST_METHOD("correct", correct, "(innovations, noise, H, gate, weigh_modes) -> used, or None"),
    FAST_METHOD("combine", combine, "(state to fill, covariance to fill)"),
    FAST_METHOD("covariances", covariances, "(covariances to fill)"),
    {NULL, NULL, 0, NULL},
};

PyTypeObject ImmBankType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "ImmBank",
    .tp_doc = "ImmBank(modes, states, measurements, belief to keep filled, states to keep filled)",
    .tp_basicsize = sizeof(ImmBank),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = bank_new,
    .tp_dealloc = (destructor)bank_free,
    .tp_methods = methods,
};
