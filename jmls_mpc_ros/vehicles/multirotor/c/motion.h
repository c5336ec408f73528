/* The model's step on the rigid body. ../model/motion.py is the same, and gives the reasons. */
#ifndef JMLS_MOTION_H
#define JMLS_MOTION_H

#include "entries.h"

enum { ANGLES = 3, YAW = 5, VELOCITY = 6, RATES = 9, RIGID_BODY = 12, PUSHED = 18 };
enum { MOST_ROTORS = 64, MOST_MODES = 128 };

/* The array arguments, in order. `move` takes those before PER_OFFSET. */
enum {
    LINEAR_PART,
    INERTIA,
    INVERSE_INERTIA,
    ROTORS,
    CONSTANTS,
    PER_THRUST,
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
/* The entries of CONSTANTS: two of the airframe, then `MotionParameters`. */
enum { GRAVITY, MASS, MAX_TURN, MAX_SUBSTEPS, MIN_PITCH_COSINE, CONSTANT_COUNT };

typedef double Square[PUSHED][PUSHED]; /* by columns, so that the inner loops run along memory */

typedef struct {
    int row, column;
    double factor;
} Term;

typedef struct {
    Stack a[ARRAY_COUNT];
    int modes, rotors, substeps;
    double dt;
    Square linear_part;
    Term terms[PUSHED * PUSHED]; /* its few that are not zero */
    int term_count;
    double thrusts[MOST_ROTORS];          /* the motors' mean over the step */
    double changes[MOST_ROTORS];          /* how far the command is from where they were */
    double slopes[MOST_ROTORS];           /* of their mean, by a longer delay */
    double per_thrust[MOST_ROTORS][3][6]; /* for `predict`: PER_THRUST, then PER_OFFSET */
} Step;

static inline double squared(double x) { return x * x; }

static inline void times(double out[3], Stack matrix, const double x[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = at(matrix, i, 0) * x[0] + at(matrix, i, 1) * x[1] + at(matrix, i, 2) * x[2];
}

static inline void cross(double out[3], const double a[3], const double b[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

typedef struct {
    double sr, cr, sp, cp, sy, cy;
} Sines;

static inline Sines sines(const double angles[3])
{
    return (Sines){sin(angles[0]), cos(angles[0]), sin(angles[1]),
                   cos(angles[1]), sin(angles[2]), cos(angles[2])};
}

static inline void to_world(double out[3], Sines s, const double body[3])
{
    double left = s.cr * body[1] - s.sr * body[2], up = s.sr * body[1] + s.cr * body[2];
    double forward = s.cp * body[0] + s.sp * up;
    out[0] = s.cy * forward - s.sy * left;
    out[1] = s.sy * forward + s.cy * left;
    out[2] = s.cp * up - s.sp * body[0];
}

/* Runs the motors, and chooses the substeps for the first row of STATES. */
void begin_step(Step *step);

/* Under a linear and an angular acceleration in the body. */
void move_body(double state[PUSHED], Step *step, const double by_thrust[6]);

/* The derivative's Jacobian, and the step's. */
void linearise(Square jacobian, const Step *step, const double *state, const double by_thrust[3]);
void transition(Square out, const Step *step, Square jacobian);

#endif
