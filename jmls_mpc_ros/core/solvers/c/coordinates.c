#include "coordinates.h"

void coordinates_create(Coordinates *coordinates, Model *model, const Feedback *feedback,
                        const SharedCost *shared_cost, const Query *query, Memory *memory)
{
    *coordinates = (Coordinates){
        .model = model, .feedback = feedback, .shared_cost = shared_cost, .query = query};
    for (int i = 0; i < 2; i++) {
        coordinates->states[i] = take_doubles(memory, model->size.pair_pad);
        coordinates->levels[i] = take_doubles(memory, model->size.barrier_pad);
    }
    coordinates->scratch = take_doubles(memory, gradient_room(&model->size));
}

void coordinates_set_horizon(Coordinates *coordinates, int horizon)
{
    coordinates->horizon = horizon;
    coordinates->shared_pad = padded(horizon * coordinates->model->size.inputs);
}

static double own_scale(const Coordinates *coordinates, int mode)
{
    return coordinates->feedback ? 1 / sqrt(coordinates->query->weights[mode]) : 1.0;
}

/* With `affine`, the rows' values under `shared` and w = 0. Otherwise their linear part alone. */
ALWAYS_INLINE void roll_out(Coordinates *coordinates, int mode, bool affine, const double *shared,
                            const double *w, double *values)
{
    const Model *model = coordinates->model;
    const Feedback *feedback = coordinates->feedback;
    const Sizes *size = &model->size;
    int n = size->states, m = size->inputs, horizon = coordinates->horizon;
    double *x = coordinates->states[0], *next = coordinates->states[1];
    double *level = coordinates->levels[0], *next_level = coordinates->levels[1];
    if (affine) {
        copy(x, model->state, n);
        apply(level, NULL, normals(model, mode, 0), x, n);
    } else {
        set_zero(x, n);
        set_zero(level, size->barrier_pad);
    }
    for (int k = 0; k < size->steps; k++, values += size->step_rows) {
        double *u = values, *barriers = values + size->input_pad;
        if (affine && !feedback)
            copy(u, model->middle, m);
        else if (k < horizon)
            for (int j = 0; j < m; j++)
                u[j] = shared[shared_position(size, horizon, k) + j];
        else if (affine)
            apply(u, feedforward(feedback, mode, k), gain(feedback, mode, k), x, n);
        else if (feedback)
            apply_to_pair(u, NULL, gain(feedback, mode, k), x, n, w + (k - horizon) * m, m);
        else
            for (int j = 0; j < size->input_pad; j += LANES)
                store(u + j, load(model->half_range + j) * load(w + (k - horizon) * m + j));

        apply_to_pair(next, affine ? drift(model, mode, k) : NULL, transition(model, mode, k), x, n,
                      u, m);
        apply(next_level, NULL, normals(model, mode, k + 1), next, n);
        const double *kept = keep(model, mode, k);
        for (int j = 0; j < size->barrier_pad; j += LANES)
            store(barriers + j, load(next_level + j) - load(kept + j) * load(level + j));
        double *used = x, *used_level = level;
        x = next, next = used, level = next_level, next_level = used_level;
    }
}

void values_at_origin(Coordinates *coordinates, int mode, double *values)
{
    roll_out(coordinates, mode, true, coordinates->shared_cost->centre, NULL, values);
}

void move_shared_inputs(Coordinates *coordinates, const double *shared_part, double *moves)
{
    const Model *model = coordinates->model;
    int m = model->size.inputs;
    if (!coordinates->feedback) {
        for (int first = 0; first < coordinates->horizon * m; first += m)
            for (int j = 0; j < m; j++)
                moves[first + j] = model->half_range[j] * shared_part[first + j];
    } else if (coordinates->horizon) {
        const double *roots = coordinates->shared_cost->roots;
        for (int i = 0; i < coordinates->shared_pad; i += LANES)
            store(coordinates->scratch + i, -load(roots + i) * load(shared_part + i));
        inverse_backward_negated(&coordinates->shared_cost->factor, moves, coordinates->scratch);
    }
}

void move_rows(Coordinates *coordinates, int mode, const double *shared_moves,
               const double *own_part, double *moves)
{
    double scale = own_scale(coordinates, mode), *w = coordinates->scratch;
    for (int i = 0, end = own_pad(coordinates); i < end; i += LANES)
        store(w + i, scale * load(own_part + i));
    roll_out(coordinates, mode, false, shared_moves, w, moves);
}

/* The adjoint recursion. It writes the row's derivative by each shared input, and by each w_k. */
ALWAYS_INLINE void sweep_back(Coordinates *coordinates, Row row, int horizon, double scale,
                              double *shared, double *own)
{
    const Model *model = coordinates->model;
    const Feedback *feedback = coordinates->feedback;
    const Sizes *size = &model->size;
    int m = size->inputs;
    double *pair = coordinates->states[0], *other = coordinates->states[1];
    row_slope(model, row, pair);
    for (int k = row.step;; k--) {
        const double *by_input = pair + size->state_pad;
        double *out =
            k < horizon ? shared + shared_position(size, horizon, k) : own + (k - horizon) * m;
        if (!feedback) {
            for (int j = 0; j < m; j++)
                out[j] = row.side * model->half_range[j] * by_input[j];
        } else if (k < horizon) {
            for (int j = 0; j < m; j++)
                out[j] = row.side * by_input[j];
        } else {
            double *by_w = other + size->state_pad;
            apply(pair, pair, gain_transposed(feedback, row.mode, k), by_input, m);
            apply(by_w, NULL, root_transposed(feedback, row.mode, k), by_input, m);
            for (int j = 0; j < m; j++)
                out[j] = row.side * scale * by_w[j];
        }
        if (k == 0)
            return;
        pull_back(model, row.mode, k - 1, other, pair);
        double *used = pair;
        pair = other, other = used;
    }
}

Gradient row_gradient(Coordinates *coordinates, Row row, double *entries)
{
    const Model *model = coordinates->model;
    const Sizes *size = &model->size;
    int horizon = coordinates->horizon, shared_pad = coordinates->shared_pad;
    bool shared = row.step < horizon;
    int position = shared ? shared_position(size, horizon, row.step)
                          : shared_pad + (row.step - horizon) * size->inputs;
    Gradient gradient = {entries, shared ? rounded_down(position) : 0,
                         shared ? shared_pad : padded(position + size->inputs)};
    set_zero(entries, gradient.end);

    if (is_input(size, row) && (shared || !coordinates->feedback)) {
        /* No feedback acts on this input, so it depends on no other. */
        position += row.slot;
        entries[position] = row.side * (coordinates->feedback ? 1.0 : model->half_range[row.slot]);
        gradient.begin = rounded_down(position);
        gradient.end = coordinates->feedback ? gradient.end : gradient.begin + 4;
    } else {
        sweep_back(coordinates, row, horizon, own_scale(coordinates, row.mode), entries,
                   entries + shared_pad);
    }
    if (coordinates->feedback && horizon) {
        const SharedCost *cost = coordinates->shared_cost;
        inverse_forward(&cost->factor, coordinates->scratch, entries, gradient.begin);
        for (int i = gradient.begin; i < shared_pad; i += LANES)
            store(entries + i, load(coordinates->scratch + i) * load(cost->roots + i));
    }
    return gradient;
}

double row_norm_alone(Coordinates *coordinates, Row row, double *entries)
{
    const Sizes *size = &coordinates->model->size;
    if (is_input(size, row) && !coordinates->feedback)
        return coordinates->model->half_range[row.slot];
    int end = padded((row.step + 1) * size->inputs);
    set_zero(entries, end);
    sweep_back(coordinates, row, 0, 1.0, entries, entries);
    return sqrt(dot(entries, entries, end));
}
