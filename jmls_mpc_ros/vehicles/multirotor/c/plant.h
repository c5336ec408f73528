/* The simulator's rigid body. It shares no dynamics code with the controller's model. */
#ifndef JMLS_PLANT_H
#define JMLS_PLANT_H

#include "entries.h"

PyObject *advance_plant(PyObject *module, PyObject *const *arguments, Py_ssize_t count);

#endif
