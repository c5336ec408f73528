/* The compiled parts of ../estimation/. `layout.py` has the same numbers. */
#ifndef JMLS_ESTIMATION_H
#define JMLS_ESTIMATION_H

#include "motion.h"

enum { KEPT = RIGID_BODY, MOVING };
enum { FORCE = MOVING, TORQUE = FORCE + 3, DELAY = TORQUE + 3, OFFSET, GAINS = OFFSET + 2 };
enum { HEALTH = GAINS + 4 };

void predict(Step *step, double delay, bool known);

PyObject *learn_noise(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *report(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *transform(PyObject *module, PyObject *const *arguments, Py_ssize_t count);

#endif
