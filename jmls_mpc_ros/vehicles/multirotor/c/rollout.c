/* The rigid body behind its motors. ../model/rollout.py is the same, and gives the reasons. */
#include "motion.h"

enum { CONSTANTS, ROTORS, EFFECTS, START, COMMANDS, STATES, BY_STATE, BY_COMMAND, ARRAYS };
enum { BEGIN, END, LEFT, TO_COME, RATE = TO_COME + 2, SHARES = RATE + 2 }; /* see `use_substeps` */

/* What all modes share. */
typedef struct {
    Stack a[ARRAYS];
    int rotors, substeps;
    double dt, per_substep, body[CONSTANT_COUNT], push[FORCING];
    double shares[ROTOR_ROWS][MOST_ROTORS][SHARES]; /* of a substep, by each kind of lag */
} Setting;

typedef struct {
    double state[WITH_QUATERNION], motors[MOST_ROTORS];
    double heading;               /* the last that was written */
    double roots[MOST_ROTORS][2]; /* as `thrust_root` gives them */
} Flight;

static void use_substeps(Setting *setting, int substeps)
{
    if (substeps == setting->substeps)
        return;
    setting->substeps = substeps;
    setting->per_substep = substeps / setting->dt;
    for (int kind = LAG_UP; kind < ROTOR_ROWS; kind++)
        for (int j = 0; j < setting->rotors; j++) {
            double lags = setting->dt / substeps / at(setting->a[ROTORS], kind, j);
            lags = larger(lags, setting->body[MIN_LAGS]);
            lag_shares(setting->shares[kind][j], &lags);
            spin_up_shares(setting->shares[kind][j] + TO_COME, setting->shares[kind][j]);
        }
}

static void set_motor(Flight *flight, const Setting *setting, int rotor, double thrust)
{
    flight->motors[rotor] = thrust;
    thrust_root(flight->roots[rotor], (double[]){thrust, setting->body[ROUNDING]});
}

static void start_flight(Flight *flight, Setting *setting)
{
    double start[PUSHED + MOST_ROTORS];
    read_vector(setting->body, setting->a[CONSTANTS], CONSTANT_COUNT);
    read_vector(start, setting->a[START], PUSHED + setting->rotors);
    pushed(setting->push, setting->body, start + RIGID_BODY + setting->rotors);
    setting->substeps = 0;
    with_quaternion(flight->state, start);
    flight->heading = start[YAW];
    for (int j = 0; j < setting->rotors; j++)
        set_motor(flight, setting, j, start[RIGID_BODY + j]);
}

/* For a motor that is `gap` from its command, and whose root goes between the two `roots`. */
ALWAYS_INLINE void add_rotor(double forcing[2][FORCING], const Setting *setting, Stack effect,
                             const double *shares, double command, double gap,
                             const double roots[2])
{
    double own[EFFECT], spin_up[3], fall = roots[BEGIN] - roots[END];
    read_vector(own, effect, EFFECT);
    times(spin_up, setting->body + INVERSE_INERTIA, own + MOMENTUM);
    for (int end = 0; end < 2; end++) {
        double thrust = command + gap * shares[end],
               root = roots[END] + fall * shares[TO_COME + end];
        double slowing = fall * shares[RATE + end] * setting->per_substep;
        for (int i = 0; i < 3; i++) {
            forcing[end][i] += own[i] * thrust;
            forcing[end][ALPHA + i] += own[ALPHA + i] * thrust + spin_up[i] * slowing;
            forcing[end][MOMENTUM + i] += own[MOMENTUM + i] * root;
        }
    }
}

/* The tangent's columns: the state's but for the position, then the motors, then the commands. */
enum { FIRST_MOTOR = RIGID_BODY - ANGLES };

static void start_tangent(Tangent *along, int rotors)
{
    along->groups = (FIRST_MOTOR + 2 * rotors + LANES - 1) / LANES;
    memset(along->change, 0, along->groups * sizeof *along->change);
    for (int end = 0; end < 2; end++)
        memset(along->forcing[end], 0, along->groups * sizeof *along->forcing[end]);
    for (int j = 0; j < FIRST_MOTOR; j++)
        ENTRY(along->change, ANGLES + j, j) = 1;
}

/* One column's forcing, for a motor that has changed by `motor`, and its command by `command`. */
static void force_column(Tangent *along, int column, const Setting *setting, Stack effect,
                         const double *shares, const double root_slopes[2], double motor,
                         double command)
{
    double forcing[2][FORCING] = {{0}}, gap = motor - command;
    double roots[2] = {root_slopes[BEGIN] * motor,
                       root_slopes[END] * (command + gap * shares[LEFT])};
    add_rotor(forcing, setting, effect, shares, command, gap, roots);
    for (int end = 0; end < 2; end++)
        for (int i = 0; i < EFFECT; i++)
            ENTRY(along->forcing[end], i, column) = forcing[end][i];
}

/* One step of `dt`. With `along`, `kept` gets each motor's derivative by its first thrust. */
static void fly(Flight *flight, const Setting *setting, Stack effects, Stack command,
                Tangent *along, double *kept)
{
    Stack rotors = setting->a[ROTORS];
    int m = setting->rotors;
    for (int k = 0; k < setting->substeps; k++) {
        double forcing[2][FORCING];
        for (int end = 0; end < 2; end++)
            copy(forcing[end], setting->push, FORCING);
        for (int j = 0; j < m; j++) {
            Stack effect = stack_at(stack_transposed(effects), j);
            double asked = larger(at(command, j, 0), at(rotors, THRUST_MIN, j));
            asked = smaller(asked, at(rotors, THRUST_MAX, j));
            double gap = flight->motors[j] - asked, *root = flight->roots[j];
            double roots[2] = {root[0]}, root_slopes[2] = {root[1]};
            const double *shares = setting->shares[gap < 0 ? LAG_UP : LAG_DOWN][j];
            set_motor(flight, setting, j, asked + gap * shares[LEFT]);
            roots[END] = root[0], root_slopes[END] = root[1];
            add_rotor(forcing, setting, effect, shares, asked, gap, roots);
            if (!along)
                continue;
            shares = setting->shares[MEAN_LAG][j];
            double left = k ? kept[j] : 1;
            int own = FIRST_MOTOR + j;
            force_column(along, own, setting, effect, shares, root_slopes, left, 0);
            force_column(along, own + m, setting, effect, shares, root_slopes, 1 - left, 1);
            kept[j] = left * shares[LEFT];
        }
        runge_kutta(flight->state, setting->body, forcing[BEGIN], forcing[END],
                    setting->dt / setting->substeps, along);
    }
}

static void write_state(Stack to, Flight *flight, int rotors)
{
    double state[RIGID_BODY + MOST_ROTORS];
    copy(state, flight->state, 3);
    tilt_and_heading(state + ANGLES, flight->state + QUATERNION);
    state[YAW] = flight->heading += wrapped(state[YAW] - flight->heading);
    copy(state + VELOCITY, flight->state + MOTION, 6);
    copy(state + RIGID_BODY, flight->motors, rotors);
    write_vector(to, state, RIGID_BODY + rotors);
}

/* Into arrays of zeros. */
static void write_jacobians(Stack A, Stack B, const Tangent *along, const double *kept, int rotors)
{
    for (int i = 0; i < RIGID_BODY; i++) {
        for (int j = 0; j < FIRST_MOTOR + rotors; j++)
            *entry(A, i, ANGLES + j, 0) = ENTRY(along->change, i, j);
        for (int j = 0; j < rotors; j++)
            *entry(B, i, j, 0) = ENTRY(along->change, i, FIRST_MOTOR + rotors + j);
    }
    for (int i = 0; i < ANGLES; i++)
        *entry(A, i, i, 0) = 1;
    for (int j = 0; j < rotors; j++) {
        *entry(A, RIGID_BODY + j, RIGID_BODY + j, 0) = kept[j];
        *entry(B, RIGID_BODY + j, j, 0) = 1 - kept[j];
    }
}

static void fly_modes(Setting *setting, int modes, int steps, bool with_jacobians)
{
    Flight flights[MOST_MODES];
    const Stack *a = setting->a;
    int m = setting->rotors;
    start_flight(flights, setting);
    for (int mode = 0; mode < modes; mode++) {
        flights[mode] = flights[0];
        write_state(stack_at(stack_at(a[STATES], mode), 0), flights + mode, m);
    }
    for (int k = 0; k < steps; k++) {
        int substeps = 1;
        for (int mode = 0; mode < modes; mode++) {
            const double *rates = flights[mode].state + MOTION + 3;
            substeps = more(substeps, substeps_for(setting->body, rates, setting->dt));
        }
        use_substeps(setting, substeps);
        for (int mode = 0; mode < modes; mode++) {
            Tangent along;
            double kept[MOST_ROTORS];
            if (with_jacobians)
                start_tangent(&along, m);
            fly(flights + mode, setting, stack_at(a[EFFECTS], mode),
                stack_at(stack_at(a[COMMANDS], mode), k), with_jacobians ? &along : NULL, kept);
            write_state(stack_at(stack_at(a[STATES], mode), k + 1), flights + mode, m);
            if (with_jacobians)
                write_jacobians(stack_at(stack_at(a[BY_STATE], mode), k),
                                stack_at(stack_at(a[BY_COMMAND], mode), k), &along, kept, m);
        }
    }
}

PyObject *roll_out(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Setting setting;
    Py_buffer views[ARRAYS];
    int M, H, arrays = count > 4 + BY_STATE ? ARRAYS : BY_STATE;
    if (!has_arguments(count, 4 + arrays) || !read_integer(&M, arguments[0], "modes", 1, MOST_MODES)
        || !read_integer(&H, arguments[1], "steps", 1, 1 << 16)
        || !read_integer(&setting.rotors, arguments[2], "rotors", 1, MOST_ROTORS)
        || !read_number(&setting.dt, arguments[3]))
        return NULL;
    int m = setting.rotors, n = RIGID_BODY + m;
    const Expected expected[ARRAYS] = {
        [CONSTANTS] = {"constants", 1, {CONSTANT_COUNT}, 0, false},
        [ROTORS] = {"rotors", 2, {ROTOR_ROWS, m}, 0, false},
        [EFFECTS] = {"effects", 3, {M, EFFECT, m}, 0, false},
        [START] = {"the start", 1, {PUSHED + m}, 0, false},
        [COMMANDS] = {"the commands", 3, {M, H, m}, 0, false},
        [STATES] = {"the states", 3, {M, H + 1, n}, 0, true},
        [BY_STATE] = {"A", 4, {M, H, n, n}, 0, true},
        [BY_COMMAND] = {"B", 4, {M, H, n, m}, 0, true},
    };
    if (!borrow_arrays(views, setting.a, arguments + 4, expected, arrays))
        return NULL;
    fly_modes(&setting, M, H, arrays == ARRAYS);
    return_arrays(views, arrays);
    Py_RETURN_NONE;
}

PyObject *move(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count)
{
    Setting setting;
    Flight flight;
    Py_buffer views[STATES];
    double state[RIGID_BODY + MOST_ROTORS];
    if (!has_arguments(count, 2 + STATES)
        || !read_integer(&setting.rotors, arguments[0], "rotors", 1, MOST_ROTORS)
        || !read_number(&setting.dt, arguments[1]))
        return NULL;
    int m = setting.rotors;
    const Expected expected[STATES] = {
        [CONSTANTS] = {"constants", 1, {CONSTANT_COUNT}, 0, false},
        [ROTORS] = {"rotors", 2, {ROTOR_ROWS, m}, 0, false},
        [EFFECTS] = {"the effect", 2, {EFFECT, m}, 0, false},
        [START] = {"the state", 1, {PUSHED + m}, 0, true},
        [COMMANDS] = {"the command", 1, {m}, 0, false},
    };
    if (!borrow_arrays(views, setting.a, arguments + 2, expected, STATES))
        return NULL;
    start_flight(&flight, &setting);
    use_substeps(&setting, substeps_for(setting.body, flight.state + MOTION + 3, setting.dt));
    fly(&flight, &setting, setting.a[EFFECTS], setting.a[COMMANDS], NULL, NULL);
    read_vector(state, setting.a[START], RIGID_BODY);
    with_angles(state, flight.state);
    copy(state + RIGID_BODY, flight.motors, m);
    write_vector(setting.a[START], state, RIGID_BODY + m);
    return_arrays(views, STATES);
    Py_RETURN_NONE;
}
