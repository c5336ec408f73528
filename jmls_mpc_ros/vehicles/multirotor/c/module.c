/* The multirotor's `_compiled` module. */
#include "estimation.h"
#include "plant.h"

static PyMethodDef functions[] = {
    FAST_METHOD("move", move, "(rotors, dt, *arrays)"),
    FAST_METHOD("roll_out", roll_out, "(modes, steps, rotors, dt, *arrays)"),
    FAST_METHOD("step", predict, "(modes, rotors, dt, *arrays, delay, known)"),
    FAST_METHOD("learn_noise", learn_noise, "(quick, slow, *arrays)"),
    FAST_METHOD("report", report, "(modes, rotors, *arrays)"),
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
