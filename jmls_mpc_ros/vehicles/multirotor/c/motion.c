#include "motion.h"

enum { THRUST_MIN, THRUST_MAX, LAG_UP, LAG_DOWN }; /* the rows of ROTORS */

static inline double constant(const Step *step, int which)
{
    return at(step->a[CONSTANTS], which, 0);
}

/* out = M x */
static void combine(double *restrict out, Square matrix, const double x[PUSHED])
{
    double sum[PUSHED] = {0};
    for (int j = 0; j < PUSHED; j++)
        if (x[j] != 0)
            for (int i = 0; i < PUSHED; i++)
                sum[i] += matrix[j][i] * x[j];
    memcpy(out, sum, sizeof sum);
}

static void run_motors(Step *step)
{
    Stack rotors = step->a[ROTORS];
    for (int j = 0; j < step->rotors; j++) {
        double *motor = entry(step->a[MOTORS], j, 0, 0), asked = at(step->a[COMMAND], j, 0);
        double command =
            smaller(larger(asked, at(rotors, THRUST_MIN, j)), at(rotors, THRUST_MAX, j));
        double gap = *motor - command;
        double lags = step->dt / larger(at(rotors, gap < 0 ? LAG_UP : LAG_DOWN, j), 1e-9);
        double left = exp(-lags);
        step->changes[j] = asked - *motor;
        step->thrusts[j] = command + gap * (1 - left) / lags;
        step->slopes[j] = gap * (1 - left) / step->dt;
        *motor = command + gap * left;
    }
}

static void derivative(double out[PUSHED], Step *step, const double by_thrust[6],
                       const double state[PUSHED])
{
    const double *w = state + RATES;
    Sines s = sines(state + ANGLES);
    double yaw_rate = (s.sr * w[1] + s.cr * w[2]) / larger(s.cp, constant(step, MIN_PITCH_COSINE));
    double pushed[3], momentum[3], torque[3], gyroscopic[3];
    to_world(pushed, s, by_thrust);
    times(momentum, step->a[INERTIA], w);
    cross(torque, momentum, w);
    times(gyroscopic, step->a[INVERSE_INERTIA], torque);
    memset(out, 0, PUSHED * sizeof *out);
    for (const Term *term = step->terms; term < step->terms + step->term_count; term++)
        out[term->row] += term->factor * state[term->column];
    out[ANGLES] = w[0] + s.sp * yaw_rate;
    out[ANGLES + 1] = s.cr * w[1] - s.sr * w[2];
    out[YAW] = yaw_rate;
    for (int i = 0; i < 3; i++) {
        out[VELOCITY + i] += pushed[i];
        out[RATES + i] += by_thrust[3 + i] + gyroscopic[i];
    }
    out[VELOCITY + 2] -= constant(step, GRAVITY);
}

static void runge_kutta(double state[PUSHED], Step *step, const double by_thrust[6])
{
    static const double ahead[4] = {0, 0.5, 0.5, 1}, weights[4] = {1, 2, 2, 1};
    double time = step->dt / step->substeps, slope[PUSHED] = {0}, sum[PUSHED] = {0}, trial[PUSHED];
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < PUSHED; i++)
            trial[i] = state[i] + ahead[stage] * time * slope[i];
        derivative(slope, step, by_thrust, trial);
        for (int i = 0; i < PUSHED; i++)
            sum[i] += weights[stage] * slope[i];
    }
    for (int i = 0; i < PUSHED; i++)
        state[i] += sum[i] * time / 6;
}

void begin_step(Step *step)
{
    double turns = 0, max_turn = constant(step, MAX_TURN);
    int most = (int)constant(step, MAX_SUBSTEPS);
    for (int i = 0; i < 3; i++)
        turns = larger(turns, fabs(at(step->a[STATES], 0, RATES + i)) * step->dt / max_turn);
    step->substeps = turns < most ? 1 + (int)larger(turns, 0) : most;
    read_matrix((Matrix){*step->linear_part, PUSHED, PUSHED}, step->a[LINEAR_PART], PUSHED, PUSHED);
    step->term_count = 0;
    for (int j = 0; j < PUSHED; j++)
        for (int i = 0; i < PUSHED; i++)
            if (step->linear_part[j][i] != 0)
                step->terms[step->term_count++] = (Term){i, j, step->linear_part[j][i]};
    run_motors(step);
}

void move_body(double state[PUSHED], Step *step, const double by_thrust[6])
{
    for (int k = 0; k < step->substeps; k++)
        runge_kutta(state, step, by_thrust);
}

void linearise(Square jacobian, const Step *step, const double *state, const double by_thrust[3])
{
    const double *w = state + RATES;
    Sines s = sines(state + ANGLES);
    double cp = larger(s.cp, constant(step, MIN_PITCH_COSINE)), tangent = s.sp / cp;
    double pitch_rate = s.cr * w[1] - s.sr * w[2], yaw_rate = (s.sr * w[1] + s.cr * w[2]) / cp;
    double by_rates[3][3] = {
        {1, s.sr * tangent, s.cr * tangent}, {0, s.cr, -s.sr}, {0, s.sr / cp, s.cr / cp}};
    double by_angles[3][3] = {{pitch_rate * tangent, yaw_rate / cp, 0},
                              {-yaw_rate * cp, 0, 0},
                              {pitch_rate / cp, yaw_rate * tangent, 0}};
    double axes[3][3] = {{s.cy * s.cp, s.sy * s.cp, -s.sp}, {-s.sy, s.cy, 0}, {0, 0, 1}};
    double pushed[3], momentum[3];
    to_world(pushed, s, by_thrust);
    times(momentum, step->a[INERTIA], w);

    memcpy(jacobian, step->linear_part, sizeof(Square));
    for (int j = 0; j < 3; j++) {
        double unit[3] = {j == 0, j == 1, j == 2}, column[3], first[3], second[3], gyroscopic[3];
        cross(jacobian[ANGLES + j] + VELOCITY, axes[j], pushed);
        times(column, step->a[INERTIA], unit);
        cross(first, w, column);
        cross(second, unit, momentum);
        for (int i = 0; i < 3; i++)
            first[i] += second[i];
        times(gyroscopic, step->a[INVERSE_INERTIA], first);
        for (int i = 0; i < 3; i++) {
            jacobian[ANGLES + j][ANGLES + i] = by_angles[i][j];
            jacobian[RATES + j][ANGLES + i] = by_rates[i][j];
            jacobian[RATES + j][RATES + i] -= gyroscopic[i];
        }
    }
}

/* exp(jacobian dt): its series to the third power, in each substep. */
void transition(Square out, const Step *step, Square jacobian)
{
    double time = step->dt / step->substeps;
    for (int j = 0; j < PUSHED; j++) {
        double column[PUSHED] = {0}, term[PUSHED], next[PUSHED];
        column[j] = 1;
        for (int k = 0; k < step->substeps; k++) {
            memcpy(term, column, sizeof term);
            for (int power = 1; power <= 3; power++) {
                combine(next, jacobian, term);
                for (int i = 0; i < PUSHED; i++)
                    column[i] += term[i] = next[i] * (time / power);
            }
        }
        memcpy(out[j], column, sizeof column);
    }
}
