/* `RigidBody._integrate` of ../simulator/ and its `LandingGear.wrench`, which give the reasons. */
#include "plant.h"

#include <limits.h>
#include <math.h>

enum { STATE, MOTORS, COMMAND, DELIVERED, PUSH, SCALARS };
enum { LAGS = SCALARS + 1, WRENCH, MOMENTA, ROTOR_DRAG, INERTIAS, FEET, ARRAYS };
enum { FOOT_COUNT = 4 };
enum { HEIGHT = 2, QUATERNION, VELOCITY = 7, RATES = 10, SIZE = 13 };
enum {
    MASS,
    GRAVITY,
    DRAG,
    ANGULAR_DRAG,
    PLANE,
    STIFFNESS,
    DAMPING,
    FRICTION,
    CREEP,
    SCALAR_COUNT
};

typedef struct {
    Stack a[ARRAYS];
    double scalars[SCALAR_COUNT];
    int rotors;
} Plant;

static double dot3(const double *u, const double *v)
{
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
}

static void cross3(double *out, const double *u, const double *v)
{
    for (int i = 0; i < 3; i++)
        out[i] = u[(i + 1) % 3] * v[(i + 2) % 3] - u[(i + 2) % 3] * v[(i + 1) % 3];
}

/* v + w t + u x t, where t = scale u x v. A negative w turns from the world into the body. */
static void rotate(double *out, double w, const double *u, double scale, const double *v)
{
    double t[3], turned[3];
    cross3(t, u, v);
    cross3(turned, u, t);
    for (int i = 0; i < 3; i++)
        out[i] = v[i] + scale * (w * t[i] + turned[i]);
}

static void times_inertia(double *out, const Plant *plant, int inverse, const double *v)
{
    for (int i = 0; i < 3; i++) {
        out[i] = 0;
        for (int j = 0; j < 3; j++)
            out[i] += *entry(plant->a[INERTIAS], inverse, i, j) * v[j];
    }
}

static double motor_at(const Plant *plant, int rotor, double time)
{
    double from = at(plant->a[MOTORS], rotor, 0), to = at(plant->a[COMMAND], rotor, 0);
    return to + (from - to) * exp(-(time + 1e-10) / at(plant->a[LAGS], to > from ? 0 : 1, rotor));
}

static void add_rotors(double *wrench, const Plant *plant, double time)
{
    for (int rotor = 0; rotor < plant->rotors; rotor++) {
        double thrust = motor_at(plant, rotor, time) * at(plant->a[DELIVERED], rotor, 0);
        for (int i = 0; i < 6; i++)
            wrench[i] += thrust * at(plant->a[WRENCH], rotor, i);
    }
}

/* At a negative time, before the command acts. */
static void rotor_momentum(double *momentum, const Plant *plant, double time)
{
    memset(momentum, 0, 3 * sizeof *momentum);
    for (int rotor = 0; rotor < plant->rotors; rotor++) {
        double motor = time < 0 ? at(plant->a[MOTORS], rotor, 0) : motor_at(plant, rotor, time);
        double thrust = motor * at(plant->a[DELIVERED], rotor, 0);
        for (int i = 0; i < 3; i++)
            momentum[i] += copysign(sqrt(fabs(thrust)), thrust) * at(plant->a[MOMENTA], rotor, i);
    }
}

static void add_rotor_drag(double *wrench, const Plant *plant, double time, const double *motion)
{
    for (int rotor = 0; rotor < plant->rotors; rotor++) {
        double thrust = fabs(motor_at(plant, rotor, time) * at(plant->a[DELIVERED], rotor, 0));
        for (int i = 0; i < 6; i++)
            for (int j = 0; j < 6; j++)
                wrench[i] += thrust * *entry(plant->a[ROTOR_DRAG], rotor, i, j) * motion[j];
    }
}

static void add_ground(double *wrench, const Plant *plant, double height, const double *up,
                       const double *motion)
{
    const double *scalars = plant->scalars;
    for (int index = 0; index < FOOT_COUNT; index++) {
        double foot[3], sliding[3], force[3], torque[3];
        for (int i = 0; i < 3; i++)
            foot[i] = at(plant->a[FEET], index, i);
        double depth = scalars[PLANE] - height - dot3(foot, up);
        if (!(depth > 0))
            continue;
        cross3(sliding, motion + 3, foot);
        for (int i = 0; i < 3; i++)
            sliding[i] += motion[i];
        double rising = dot3(sliding, up);
        double load = fmax(scalars[STIFFNESS] * depth - scalars[DAMPING] * rising, 0);
        for (int i = 0; i < 3; i++)
            sliding[i] -= rising * up[i];
        double speed = sqrt(dot3(sliding, sliding) + scalars[CREEP] * scalars[CREEP]);
        for (int i = 0; i < 3; i++)
            force[i] = load * (up[i] - scalars[FRICTION] * sliding[i] / speed);
        cross3(torque, foot, force);
        for (int i = 0; i < 3; i++) {
            wrench[i] += force[i];
            wrench[3 + i] += torque[i];
        }
    }
}

/* The wrench that is held over a substep. `middle` is that substep's. */
static void held_wrench(double *wrench, const Plant *plant, const double *y, double middle)
{
    const double w = y[QUATERNION], *u = y + QUATERNION + 1, scale = 2 / (w * w + dot3(u, u));
    double motion[6], up[3];
    rotate(motion, -w, u, scale, y + VELOCITY);
    rotate(up, -w, u, scale, (const double[]){0, 0, 1});
    for (int i = 0; i < 3; i++) {
        motion[3 + i] = y[RATES + i];
        wrench[i] = 0;
        wrench[3 + i] = at(plant->a[PUSH], 3 + i, 0);
    }
    add_rotor_drag(wrench, plant, middle, motion);
    add_ground(wrench, plant, y[HEIGHT], up, motion);
}

/* `wrench` is followed by the rotors' momentum. */
static void derivative(double *slope, const Plant *plant, const double *y, const double *wrench)
{
    const double w = y[QUATERNION], *u = y + QUATERNION + 1, *rates = y + RATES;
    const double *scalars = plant->scalars;
    double force[3], turning[3], momentum[3], torque[3];
    rotate(force, w, u, 2, wrench);
    cross3(turning, u, rates);
    times_inertia(momentum, plant, 0, rates);
    for (int i = 0; i < 3; i++)
        momentum[i] += wrench[6 + i];
    cross3(torque, momentum, rates);
    slope[QUATERNION] = -dot3(u, rates) / 2;
    for (int i = 0; i < 3; i++) {
        double velocity = slope[i] = y[VELOCITY + i];
        slope[QUATERNION + 1 + i] = (w * rates[i] + turning[i]) / 2;
        slope[VELOCITY + i] =
            (force[i] + at(plant->a[PUSH], i, 0) - scalars[DRAG] * velocity) / scalars[MASS];
        torque[i] += wrench[3 + i] - scalars[ANGULAR_DRAG] * rates[i];
    }
    slope[VELOCITY + HEIGHT] -= scalars[GRAVITY];
    times_inertia(slope + RATES, plant, 1, torque);
}

/* `momentum` is the rotors', and is moved on with `y`. */
static void runge_kutta(double *y, double *momentum, const Plant *plant, double time, double step)
{
    static const double reach[4] = {0, 0.5, 0.5, 1}, weights[4] = {1, 2, 2, 1};
    double held[6], after[3], slope[SIZE] = {0}, sum[SIZE] = {0};
    held_wrench(held, plant, y, time + step / 2);
    rotor_momentum(after, plant, time + step);
    for (int i = 0; i < 3; i++)
        held[3 + i] -= (after[i] - momentum[i]) / step;
    for (int stage = 0; stage < 4; stage++) {
        double trial[SIZE], wrench[9];
        for (int i = 0; i < SIZE; i++)
            trial[i] = y[i] + reach[stage] * step * slope[i];
        for (int i = 0; i < 6; i++)
            wrench[i] = held[i];
        for (int i = 0; i < 3; i++)
            wrench[6 + i] = momentum[i] + reach[stage] * (after[i] - momentum[i]);
        add_rotors(wrench, plant, time + reach[stage] * step);
        derivative(slope, plant, trial, wrench);
        for (int i = 0; i < SIZE; i++)
            sum[i] += weights[stage] * slope[i];
    }
    for (int i = 0; i < SIZE; i++)
        y[i] += step / 6 * sum[i];
    memcpy(momentum, after, sizeof after);
}

PyObject *advance_plant(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Plant plant;
    Py_buffer views[ARRAYS];
    int substeps;
    double step, y[SIZE], momentum[3];
    if (!has_arguments(count, 3 + ARRAYS)
        || !read_integer(&plant.rotors, arguments[0], "rotors", 1, INT_MAX)
        || !read_integer(&substeps, arguments[1], "substeps", 1, INT_MAX)
        || !read_number(&step, arguments[2]))
        return NULL;
    int m = plant.rotors;
    const Expected expected[ARRAYS] = {
        [STATE] = {"the state", 1, {SIZE}, 0, true},
        [MOTORS] = {"the motors", 1, {m}, 0, true},
        [COMMAND] = {"the command", 1, {m}, 0, false},
        [DELIVERED] = {"the shares", 1, {m}, 0, false},
        [PUSH] = {"the push", 1, {6}, 0, false},
        [SCALARS] = {"scalars", 1, {SCALAR_COUNT}, 0, false},
        [LAGS] = {"the lags", 2, {2, m}, 0, false},
        [WRENCH] = {"the rotors' wrench", 2, {m, 6}, 0, false},
        [MOMENTA] = {"the rotors' momenta", 2, {m, 3}, 0, false},
        [ROTOR_DRAG] = {"the rotors' drag", 3, {m, 6, 6}, 0, false},
        [INERTIAS] = {"the inertia and its inverse", 3, {2, 3, 3}, 0, false},
        [FEET] = {"the feet", 2, {FOOT_COUNT, 3}, 0, false},
    };
    if (!borrow_arrays(views, plant.a, arguments + 3, expected, ARRAYS))
        return NULL;
    for (int i = 0; i < SCALAR_COUNT; i++)
        plant.scalars[i] = at(plant.a[SCALARS], i, 0);
    for (int i = 0; i < SIZE; i++)
        y[i] = at(plant.a[STATE], i, 0);
    rotor_momentum(momentum, &plant, -1);
    for (int index = 0; index < substeps; index++)
        runge_kutta(y, momentum, &plant, index * step, step);
    for (int i = 0; i < SIZE; i++)
        *entry(plant.a[STATE], i, 0, 0) = y[i];
    for (int rotor = 0; rotor < m; rotor++)
        *entry(plant.a[MOTORS], rotor, 0, 0) = motor_at(&plant, rotor, substeps * step);
    return_arrays(views, ARRAYS);
    Py_RETURN_NONE;
}
