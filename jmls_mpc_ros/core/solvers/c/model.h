/* The problem of core/problem.py, copied into padded columns when a mode is first needed.
 *
 *     x_{k+1} = A_k x_k + B_k u_k + c_k,        input_min <= u_k <= input_max,
 *     lower_k <= a_{k+1}.x_{k+1} - keep_k a_k.x_k <= upper_k     for each barrier.
 *
 * A mode's rows are stored step by step: the inputs, then the barriers, each group padded.
 */
#ifndef JMLS_MODEL_H
#define JMLS_MODEL_H

#include "../../c/memory.h"
#include "../../c/stack.h"
#include "deadline.h"

/* As in core/checks.py: a plan may miss a row by this much. */
#define PLAN_TOLERANCE 1e-6

typedef struct {
    int modes, steps, states, inputs, barriers; /* M, H, n, m, r */
    int state_pad, input_pad, barrier_pad;      /* n, m and r, padded */
    int pair_pad;                               /* of [x; u]: state_pad + input_pad */
    int step_rows, mode_rows;                   /* input_pad + barrier_pad, and H times it */
} Sizes;

typedef struct {
    int mode, step, slot; /* the barriers' slots start at input_pad */
    int side;             /* +1 for the upper bound, -1 for the lower */
} Row;

/* The caller's arrays. Their first axes are the mode and the step. */
typedef struct {
    Stack A, B, c, Q, terminal, R, input_min, input_max;
    Stack normals, keep, lower, upper, target, trim;
} Given;

/* What the caller may replace between solves. DRIFT is c alone, and DYNAMICS includes it. */
typedef enum { DYNAMICS, DRIFT, COST, BOX, NORMALS, BOUNDS, TARGETS, PART_COUNT } Part;

typedef struct {
    double *transition, *transposed, *drift; /* per step: [A B], [A B]' and c */
    double *normals, *normal_columns; /* per state x_0..x_H: the a' as rows, and as columns */
    double *keep;                     /* per step */
    double *lower, *upper;            /* per row; padding is open */
    double *target, *trim;            /* per step */
    double *Q, *terminal;
    int copied[PART_COUNT]; /* how many steps of each part are up to date */
    bool altered;           /* its A or B differ from those that were last factorised */
} ModeModel;

typedef struct {
    Sizes size;
    Given given;
    ModeModel *modes;
    /* 1 if the part changes along the horizon, or 0 if one copy serves every step */
    int dynamics_vary, normals_vary, targets_vary;
    double *state, *R, *input_min, *input_max, *middle, *half_range, *range;
    double *scratch[2];
} Model;

void model_create(Model *model, Sizes size, Memory *memory);

/* Take note that `given` has a new version of this part. */
void model_replace(Model *model, Part part);

/* Copy what is new for one mode. False if time ran out; a later call carries on. */
bool model_update(Model *model, int mode, Deadline *deadline);

/* sum_{k,j} |d row / d u_kj| span_j: how far inputs that vary by so much can move a barrier row. */
double row_reach(Model *model, Row row, const double *spans);

ALWAYS_INLINE int row_index(const Sizes *size, Row row)
{
    return row.step * size->step_rows + row.slot;
}

ALWAYS_INLINE bool is_input(const Sizes *size, Row row) { return row.slot < size->input_pad; }

/* Such a row, as a position one step ahead may be, depends on the state alone. */
ALWAYS_INLINE bool is_immovable(double reach) { return reach < PLAN_TOLERANCE / 2; }

/* [A_k B_k] */
ALWAYS_INLINE Matrix transition(const Model *model, int mode, int step)
{
    const Sizes *size = &model->size;
    size_t entries = (size_t)size->state_pad * (size->states + size->inputs);
    return matrix(model->modes[mode].transition + step * model->dynamics_vary * entries,
                  size->state_pad);
}

/* [A_k B_k]', with B' from row state_pad */
ALWAYS_INLINE Matrix transition_transposed(const Model *model, int mode, int step)
{
    size_t entries = (size_t)model->size.pair_pad * model->size.states;
    return matrix(model->modes[mode].transposed + step * model->dynamics_vary * entries,
                  model->size.pair_pad);
}

ALWAYS_INLINE double *drift(const Model *model, int mode, int step)
{
    return model->modes[mode].drift + step * model->dynamics_vary * model->size.state_pad;
}

/* Times x_k, this gives every barrier's a_k.x_k. */
ALWAYS_INLINE Matrix normals(const Model *model, int mode, int step)
{
    size_t entries = (size_t)model->size.barrier_pad * model->size.states;
    return matrix(model->modes[mode].normals + step * model->normals_vary * entries,
                  model->size.barrier_pad);
}

/* A column a_k per barrier. */
ALWAYS_INLINE Matrix normal_columns(const Model *model, int mode, int step)
{
    size_t entries = (size_t)model->size.state_pad * model->size.barriers;
    return matrix(model->modes[mode].normal_columns + step * model->normals_vary * entries,
                  model->size.state_pad);
}

ALWAYS_INLINE double *keep(const Model *model, int mode, int step)
{
    return model->modes[mode].keep + step * model->size.barrier_pad;
}

/* For x_{step + 1}. */
ALWAYS_INLINE double *target(const Model *model, int mode, int step)
{
    return model->modes[mode].target + step * model->targets_vary * model->size.state_pad;
}

ALWAYS_INLINE double *trim(const Model *model, int mode, int step)
{
    return model->modes[mode].trim + step * model->targets_vary * model->size.input_pad;
}

/* The weight of x_{step + 1}. */
ALWAYS_INLINE Matrix state_weight(const Model *model, int mode, int step)
{
    const ModeModel *own = &model->modes[mode];
    return matrix(step == model->size.steps - 1 ? own->terminal : own->Q, model->size.state_pad);
}

ALWAYS_INLINE Matrix input_weight(const Model *model)
{
    return matrix(model->R, model->size.input_pad);
}

/* pair = [A_k B_k]' costate: one step of every adjoint recursion. */
ALWAYS_INLINE void pull_back(const Model *model, int mode, int step, double *pair,
                             const double *costate)
{
    apply(pair, NULL, transition_transposed(model, mode, step), costate, model->size.states);
}

/* pair = d row / d [x_k; u_k], at the row's own step. */
void row_slope(const Model *model, Row row, double *pair);

/* The multiplications in one pass over a mode's horizon, for `expired`. */
ALWAYS_INLINE double pass_work(const Sizes *size)
{
    return (double)size->steps * (size->pair_pad + size->barrier_pad + 8) * size->pair_pad;
}

#endif
