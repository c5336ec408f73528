/* Integrates the generated equations. ../model/motion.py is the same, and gives the reasons. */
#ifndef JMLS_MOTION_H
#define JMLS_MOTION_H

#include "entries.h"
#include "generated.h"

enum { ANGLES = 3, YAW = 5, VELOCITY = 6, RATES = 9, RIGID_BODY = 12, PUSHED = 18 };
enum { QUATERNION = 3, MOTION = 7, WITH_QUATERNION = 13 }; /* where the velocity and rates begin */
enum { ALPHA = 3, MOMENTUM = 6, IN_WORLD = 9, FORCING = 12 }; /* the parts of the forcing */
enum { EFFECT = IN_WORLD };                                   /* the rows of a rotor's */
enum { MOST_ROTORS = 64, MOST_MODES = 128 };
enum { MOST_GROUPS = (RIGID_BODY + 2 * MOST_ROTORS) / LANES }; /* of the tangent's columns */

/* The entries of `Body.constants`, and the rows of `Body.rotors`. */
enum { ANGULAR_DRAG = 1, INERTIA, INVERSE_INERTIA = 11, GRAVITY = 20, MASS, ROUNDING };
enum { MAX_TURN = ROUNDING + 1, MAX_SUBSTEPS, MIN_PITCH_COSINE, MIN_LAGS, CONSTANT_COUNT };
enum { THRUST_MIN, THRUST_MAX, LAG_UP, LAG_DOWN, MEAN_LAG, ROTOR_ROWS };

typedef double Square[PUSHED][PUSHED]; /* by columns, so that the inner loops run along memory */

/* Small changes of the state, and of the forcing at a step's two ends: LANES columns a group. */
typedef struct {
    int groups;
    Vector change[MOST_GROUPS][RIGID_BODY], forcing[2][MOST_GROUPS][FORCING];
} Tangent;

#define ENTRY(groups, row, column) (groups)[(column) / LANES][row][(column) % LANES]

static inline double squared(double x) { return x * x; }

static inline double wrapped(double angle)
{
    const double turn = 6.283185307179586;
    return angle - turn * floor(angle / turn + 0.5);
}

/* `matrix` is by rows. */
static inline void times(double out[3], const double matrix[9], const double x[3])
{
    for (int i = 0; i < 3; i++, matrix += 3)
        out[i] = matrix[0] * x[0] + matrix[1] * x[1] + matrix[2] * x[2];
}

static inline void cross(double out[3], const double a[3], const double b[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static inline void with_quaternion(double out[WITH_QUATERNION], const double state[RIGID_BODY])
{
    copy(out, state, 3);
    quaternion_of(out + QUATERNION, state + ANGLES);
    copy(out + MOTION, state + VELOCITY, 6);
}

/* Over `state`, whose roll and yaw the new ones stay within half a turn of. */
void with_angles(double state[RIGID_BODY], const double moved[WITH_QUATERNION]);

/* `calibration` is the gains in roll, pitch and yaw, the momentum's, and the drag's rate. */
void calibrated(double out[CONSTANT_COUNT], const double *body, const double calibration[5]);

/* The forcing of gravity, and of `push`: a force in the world and a torque in the body. */
void pushed(double forcing[FORCING], const double *body, const double push[6]);

int substeps_for(const double *body, const double rates[3], double dt);

/* One step, under a forcing that goes evenly from `begin` to `end`. `along` may be NULL. */
void runge_kutta(double state[WITH_QUATERNION], const double *body, const double begin[FORCING],
                 const double end[FORCING], double step, Tangent *along);

void move_body(double state[RIGID_BODY], const double *body, const double forcing[FORCING],
               double dt, int substeps);

/* The Jacobian of that, by the state and by a push. Only the rigid body's rows are written. */
void transition(Square out, const double state[RIGID_BODY], const double *body,
                const double forcing[FORCING], double dt, int substeps);

PyObject *move(PyObject *module, PyObject *const *arguments, Py_ssize_t count);
PyObject *roll_out(PyObject *module, PyObject *const *arguments, Py_ssize_t count);

#endif
