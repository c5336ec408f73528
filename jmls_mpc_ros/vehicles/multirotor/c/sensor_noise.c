/* `learn_in_python` of ../estimation/sensor_noise.py, which gives the reasons. */
#include "estimation.h"

enum { RESIDUAL, BEFORE, DECLARED, AVERAGES, IN_USE, TUNING, NOISE_ARRAYS };
enum { SLOW_WEIGHT, QUICK_MARGIN, MAX_SAMPLE, TUNING_COUNT }; /* the entries of TUNING */
#define TURN 6.283185307179586

PyObject *learn_noise(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    static const Expected expected[NOISE_ARRAYS] = {
        [RESIDUAL] = {"the residual", 1, {RIGID_BODY}, 0, false},
        [BEFORE] = {"the one before", 1, {RIGID_BODY}, 0, false},
        [DECLARED] = {"the declared variances", 1, {RIGID_BODY}, 0, false},
        [AVERAGES] = {"the averages", 2, {3, RIGID_BODY}, 0, true},
        [IN_USE] = {"the variances", 1, {RIGID_BODY}, 0, true},
        [TUNING] = {"the tuning", 1, {TUNING_COUNT}, 0, false},
    };
    Py_buffer views[NOISE_ARRAYS];
    Stack a[NOISE_ARRAYS];
    double quick_weight, slow_weight;
    if (!has_arguments(count, 2 + NOISE_ARRAYS) || !read_number(&quick_weight, arguments[0])
        || !read_number(&slow_weight, arguments[1])
        || !borrow_arrays(views, a, arguments + 2, expected, NOISE_ARRAYS))
        return NULL;
    for (int i = 0; i < RIGID_BODY; i++) {
        double residual = at(a[RESIDUAL], i, 0), jitter = residual - at(a[BEFORE], i, 0);
        double *quick = entry(a[AVERAGES], 0, i, 0), *slow = entry(a[AVERAGES], 1, i, 0);
        double *sway = entry(a[AVERAGES], 2, i, 0), *variance = entry(a[IN_USE], i, 0, 0);
        jitter = i == ANGLES || i == YAW ? remainder(jitter, TURN) : jitter;
        double most = at(a[TUNING], MAX_SAMPLE, 0) * *variance,
               sample = smaller(squared(jitter) / 6, most);
        *quick += quick_weight * (sample - *quick);
        *slow += slow_weight * (sample - *slow);
        *sway += at(a[TUNING], SLOW_WEIGHT, 0)
                 * (smaller(i < RATES ? 0 : squared(residual) / 2, most) - *sway);
        *variance = larger(larger(*quick - at(a[TUNING], QUICK_MARGIN, 0) * *slow, *slow),
                           larger(*sway, at(a[DECLARED], i, 0)));
    }
    return_arrays(views, NOISE_ARRAYS);
    Py_RETURN_NONE;
}
