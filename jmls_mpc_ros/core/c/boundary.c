#include "boundary.h"

static bool fits(const Py_buffer *view, Stack *stack, const Expected *expected)
{
    const char *name = expected->name;
    if (strcmp(view->format, "d") != 0 || (uintptr_t)view->buf % sizeof(double)) {
        PyErr_Format(PyExc_ValueError, "%s must hold aligned float64 values", name);
        return false;
    }
    if (view->ndim != expected->axes) {
        PyErr_Format(PyExc_ValueError, "%s has %d axes, expected %d", name, view->ndim,
                     expected->axes);
        return false;
    }
    *stack = (Stack){view->buf, {0}};
    for (int axis = 0; axis < view->ndim; axis++) {
        Py_ssize_t size = view->shape[axis], stride = view->strides[axis];
        bool repeats = size == 1 && axis < expected->repeatable;
        if (size != expected->sizes[axis] && !repeats) {
            PyErr_Format(PyExc_ValueError, "%s has %zd entries on axis %d, expected %d", name, size,
                         axis, expected->sizes[axis]);
            return false;
        }
        if (size > 1 && stride % (Py_ssize_t)sizeof(double)) {
            PyErr_Format(PyExc_ValueError, "%s must hold aligned float64 values", name);
            return false;
        }
        stack->strides[axis] = size <= 1 ? 0 : stride / (Py_ssize_t)sizeof(double);
    }
    return true;
}

bool borrow_arrays(Py_buffer *views, Stack *stacks, PyObject *const *arrays,
                   const Expected *expected, int count)
{
    for (int i = 0; i < count; i++) {
        int flags = expected[i].written ? PyBUF_RECORDS : PyBUF_RECORDS_RO;
        if (PyObject_GetBuffer(arrays[i], &views[i], flags) < 0) {
            return_arrays(views, i);
            return false;
        }
        if (!fits(&views[i], &stacks[i], &expected[i])) {
            return_arrays(views, i + 1);
            return false;
        }
    }
    return true;
}

void return_arrays(Py_buffer *views, int count)
{
    for (int i = 0; i < count; i++)
        PyBuffer_Release(&views[i]);
}

bool has_arguments(Py_ssize_t given, Py_ssize_t wanted)
{
    if (given != wanted)
        PyErr_Format(PyExc_TypeError, "expected %zd arguments, got %zd", wanted, given);
    return given == wanted;
}

bool read_integer(int *out, PyObject *value, const char *name, int least, int most)
{
    long number = PyLong_AsLong(value);
    if (number == -1 && PyErr_Occurred())
        return false;
    if (number < least || number > most) {
        PyErr_Format(PyExc_ValueError, "%s is %ld, outside %d to %d", name, number, least, most);
        return false;
    }
    *out = (int)number;
    return true;
}

bool read_number(double *out, PyObject *value)
{
    *out = PyFloat_AsDouble(value);
    return *out != -1.0 || !PyErr_Occurred();
}
