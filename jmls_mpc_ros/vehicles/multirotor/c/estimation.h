/* The compiled parts of ../estimation/. `layout.py` has the same numbers. */
#ifndef JMLS_ESTIMATION_H
#define JMLS_ESTIMATION_H

#include "motion.h"

enum { SUSPECT_HEALTH = RIGID_BODY, MOVING };
enum { FORCE = MOVING, TORQUE = FORCE + 3, DELAY = TORQUE + 3, OFFSET, GAINS = OFFSET + 2 };
enum { CALIBRATION = GAINS + 1, MOMENTUM_GAIN = GAINS + 4, DRAG_RATE, HEALTH };

/* The array arguments of the prediction, in order. */
enum {
    CONSTANTS,
    ROTORS,
    HEALTHY_EFFECT,
    STATES,
    COMMAND,
    MOTORS,
    NEXT_STATES,
    PER_OFFSET,
    STEADY_NOISE,
    VARIANCES,
    DRIFT_RATES,
    SCALARS,
    LIMITS,
    BELIEF,
    JACOBIANS,
    PROCESS,
    DRIFTS,
    STANDING,
    ARRAY_COUNT
};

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

/* A vector of the body, by Z-Y-X angles. */
static inline void to_world(double out[3], const double angles[3], const double body[3])
{
    double sr = sin(angles[0]), sp = sin(angles[1]), sy = sin(angles[2]);
    double cr = cos(angles[0]), cp = cos(angles[1]), cy = cos(angles[2]);
    double left = cr * body[1] - sr * body[2], up = sr * body[1] + cr * body[2];
    double forward = cp * body[0] + sp * up;
    out[0] = cy * forward - sy * left;
    out[1] = sy * forward + cy * left;
    out[2] = cp * up - sp * body[0];
}

PyObject *predict(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *learn_noise(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *report(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *transform(PyObject *module, PyObject *const *arguments, Py_ssize_t count);

#endif
