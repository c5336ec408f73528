#include "shared_cost.h"

/* The S_i are kept for every h up to this many entries in all. */
#define KEPT_ENTRIES 400000

static size_t triangle(size_t rows) { return rows * (rows + 1) / 2; }

void shared_cost_create(SharedCost *cost, const Feedback *feedback, Memory *memory)
{
    const Sizes *size = &feedback->model->size;
    int longest = size->modes > 1 ? size->steps : 0; /* one mode shares with nobody */
    cost->model = feedback->model;
    cost->feedback = feedback;
    cost->hessians = take(memory, longest, sizeof(Hessians));
    size_t kept = 0;
    for (int h = 1; h <= longest && kept <= KEPT_ENTRIES && !memory->exhausted; h++) {
        kept += size->modes * triangle(h * size->inputs);
        int room = kept <= KEPT_ENTRIES ? h : longest;
        Hessians *hessians = &cost->hessians[cost->hessian_count++];
        hessians->triangles = take_doubles(memory, size->modes * triangle(room * size->inputs));
        hessians->rows_done = take(memory, size->modes, sizeof(int));
    }
    int variables = longest * size->inputs, room = inverse_room(variables);
    inverse_create(&cost->factor, variables, memory);
    cost->roots = take_doubles(memory, room);
    cost->centre = take_doubles(memory, room);
    cost->step = take_doubles(memory, room);
    cost->row = take_doubles(memory, room);
    cost->errors = take_doubles(memory, (size_t)longest * size->input_pad);
    for (int i = 0; i < 2; i++)
        cost->scratch[i] = take_doubles(memory, size->pair_pad);
}

void shared_cost_forget(SharedCost *cost, int mode)
{
    for (int i = 0; i < cost->hessian_count; i++)
        cost->hessians[i].rows_done[mode] = 0;
    cost->horizon = 0;
}

/* Runs a mode over steps first..h, and leaves errors_k = C_k (u_k - feedforward_k + K_k x_k).
 * With `impulse` below 0 it starts from the state, under the inputs in `centre`. Otherwise
 * it gives the linear part alone, for a unit of that input at the first step. */
static void find_errors(SharedCost *cost, int mode, int first, int horizon, int impulse)
{
    const Model *model = cost->model;
    const Sizes *size = &model->size;
    int n = size->states, m = size->inputs;
    bool affine = impulse < 0;
    double *x = cost->scratch[0], *next = cost->scratch[1];
    double *u = x + size->state_pad, *error = next + size->state_pad;
    set_zero(x, size->pair_pad);
    if (affine)
        copy(x, model->state, n);
    for (int k = first; k < horizon; k++) {
        if (affine)
            copy(u, cost->centre + shared_position(size, horizon, k), m);
        else
            u[impulse] = k == first;
        apply(error, affine ? feedforward(cost->feedback, mode, k) : NULL,
              gain(cost->feedback, mode, k), x, n);
        for (int j = 0; j < m; j++)
            error[j] = u[j] - error[j];
        apply(cost->errors + k * size->input_pad, NULL, curvature(cost->feedback, mode, k), error,
              m);
        if (k + 1 == horizon)
            break;
        apply_to_pair(next, affine ? drift(model, mode, k) : NULL, transition(model, mode, k), x, n,
                      u, m);
        double *used = x;
        x = next, next = used;
    }
}

/* slope += factor times the cost's slope by the inputs of steps first..h, from those errors. */
static void add_slope(SharedCost *cost, int mode, int first, int horizon, double factor,
                      double *slope)
{
    const Sizes *size = &cost->model->size;
    double *costate = cost->scratch[0], *pair = cost->scratch[1];
    set_zero(pair, size->pair_pad);
    for (int k = horizon - 1;; k--) {
        const double *error = cost->errors + k * size->input_pad;
        double *out = slope + shared_position(size, horizon, k);
        for (int j = 0; j < size->inputs; j++)
            out[j] += factor * (error[j] - pair[size->state_pad + j]);
        if (k == first)
            return;
        /* The stored gain is -K, so this costate has its sign turned. */
        apply(costate, pair, gain_transposed(cost->feedback, mode, k), error, size->inputs);
        pull_back(cost->model, mode, k - 1, pair, costate);
    }
}

/* One row of S_i is the slope that a unit of that input leaves. */
static bool find_hessians(SharedCost *cost, Hessians *hessians, const Query *query, int horizon,
                          Deadline *deadline)
{
    const Sizes *size = &cost->model->size;
    int m = size->inputs, variables = horizon * m;
    if (hessians->horizon != horizon)
        memset(hessians->rows_done, 0, size->modes * sizeof(int));
    hessians->horizon = horizon;
    for (int position = 0; position < query->count; position++) {
        int mode = query->modes[position];
        double *entries = hessians->triangles + mode * triangle(variables);
        for (int *row = &hessians->rows_done[mode]; *row < variables; ++*row) {
            if (expired(deadline, 2 * pass_work(size) * (1 + *row / m) / size->steps))
                return false;
            int step = horizon - 1 - *row / m;
            set_zero(cost->row, (horizon - step) * m);
            find_errors(cost, mode, step, horizon, *row % m);
            add_slope(cost, mode, step, horizon, 1.0, cost->row);
            copy(entries + triangle(*row), cost->row, *row + 1);
        }
    }
    return true;
}

static Verdict factorise(SharedCost *cost, const Query *query, int horizon, Deadline *deadline)
{
    Inverse *factor = &cost->factor;
    Hessians *hessians = &cost->hessians[fewer(horizon, cost->hessian_count) - 1];
    int variables = horizon * cost->model->size.inputs;
    if (!find_hessians(cost, hessians, query, horizon, deadline))
        return OUT_OF_TIME;
    if (cost->horizon != horizon || cost->query_version != query->version)
        factor->size = 0;
    cost->horizon = horizon;
    cost->query_version = query->version;
    for (int i = factor->size; i < variables; i++) {
        if (expired(deadline, i * (i / 2.0 + query->count)))
            return OUT_OF_TIME;
        set_zero(cost->row, padded(i + 1));
        for (int position = 0; position < query->count; position++) {
            int mode = query->modes[position];
            const double *own = hessians->triangles + mode * triangle(variables) + triangle(i);
            double weight = query->weights[mode];
            for (int j = 0; j <= i; j++)
                cost->row[j] += weight * own[j];
        }
        double diagonal = cost->row[i], least = 1e-15 * diagonal;
        cost->row[i] = 0;
        double pivot = inverse_append(factor, cost->row, diagonal, least);
        if (!(pivot > least)) {
            cost->horizon = 0;
            return UNDECIDED;
        }
        cost->roots[i] = 1 / sqrt(pivot);
    }
    return FEASIBLE;
}

Verdict shared_cost_update(SharedCost *cost, const Query *query, int horizon, Deadline *deadline)
{
    const Model *model = cost->model;
    Verdict verdict = factorise(cost, query, horizon, deadline);
    if (verdict != FEASIBLE)
        return verdict;
    /* Rounding grows with the length of the step, and the middle of a wide box may be far off. */
    for (int k = 0, m = model->size.inputs; k < horizon; k++)
        for (int j = 0; j < m; j++)
            cost->centre[k * m + j] = smaller(larger(0, model->input_min[j]), model->input_max[j]);
    return shared_cost_refine(cost, query, deadline);
}

Verdict shared_cost_refine(SharedCost *cost, const Query *query, Deadline *deadline)
{
    const Sizes *size = &cost->model->size;
    int horizon = cost->horizon, end = padded(horizon * size->inputs);
    set_zero(cost->row, end);
    for (int position = 0; position < query->count; position++) {
        if (expired(deadline, 2 * pass_work(size) * horizon / size->steps))
            return OUT_OF_TIME;
        int mode = query->modes[position];
        find_errors(cost, mode, 0, horizon, -1);
        add_slope(cost, mode, 0, horizon, query->weights[mode], cost->row);
    }
    inverse_solve(&cost->factor, cost->step, cost->row);
    add_scaled(cost->centre, -1.0, cost->step, end);
    return FEASIBLE;
}

void shared_cost_prepare(SharedCost *cost, const Query *query)
{
    Deadline never = deadline_in(INFINITY);
    for (int h = 1; h <= cost->hessian_count; h++)
        find_hessians(cost, &cost->hessians[h - 1], query, h, &never);
}
