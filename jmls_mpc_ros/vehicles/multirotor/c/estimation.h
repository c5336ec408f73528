/* The compiled parts of ../estimation/. `layout.py` has the same numbers. */
#ifndef JMLS_ESTIMATION_H
#define JMLS_ESTIMATION_H

#include "motion.h"

enum { SUSPECT_HEALTH = RIGID_BODY, MOVING };
enum { FORCE = MOVING, TORQUE = FORCE + 3, DELAY = TORQUE + 3, OFFSET, GAINS = OFFSET + 2 };
enum { HEALTH = GAINS + 4 };

/* The entries of SCALARS: `NoiseScalars` of prediction.py, then `PredictionParameters`. */
enum {
    MODEL_ERROR,
    NOISE_STEP,
    BRISK_ACCELERATION,
    SUSPECT_MEAN,
    SUSPECT_VARIANCE,
    SUSPECT_DRIFT_RATE,
    WORN_DRIFT_RATE,
    SPENT_HEALTH,
    WEAR_GAIN,
    YAW_DRAG,
    STAMP_ERROR,
    SPIN_ERROR_TIME,
    STANDING_TIME,
    SCALAR_COUNT
};

void predict(Step *step, double delay, bool known);

PyObject *learn_noise(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *report(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *transform(PyObject *module, PyObject *const *arguments, Py_ssize_t count);

#endif
