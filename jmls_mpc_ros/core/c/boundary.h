/* Where Python's arrays enter C. Nothing is read before its type and sizes are checked here. */
#ifndef JMLS_BOUNDARY_H
#define JMLS_BOUNDARY_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "stack.h"

typedef struct {
    const char *name;
    int axes;
    int sizes[4];
    int repeatable; /* this many leading axes may have size 1, and then repeat */
    bool written;
} Expected;

/* Borrow `count` arrays, all or none. False with a Python error set. */
bool borrow_arrays(Py_buffer *views, Stack *stacks, PyObject *const *arrays,
                   const Expected *expected, int count);

void return_arrays(Py_buffer *views, int count);

/* These too give false with a Python error set. */
bool has_arguments(Py_ssize_t given, Py_ssize_t wanted);
bool read_integer(int *out, PyObject *value, const char *name, int least, int most);
bool read_number(double *out, PyObject *value);

/* An entry of a method table, for a function that takes (self, arguments, count). */
#define FAST_METHOD(name, function, doc)                                                           \
    {name, (PyCFunction)(void (*)(void))function, METH_FASTCALL, doc}

/* setup.py gives each build of a module its own MODULE_NAME. */
#define JOINED_AS_GIVEN(a, b) a##b
#define JOINED(a, b) JOINED_AS_GIVEN(a, b)
#define QUOTED_AS_GIVEN(a) #a
#define QUOTED(a) QUOTED_AS_GIVEN(a)
#define MODULE_INIT PyMODINIT_FUNC JOINED(PyInit_, MODULE_NAME)(void)

#endif
