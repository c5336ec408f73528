#include "riccati.h"

void feedback_create(Feedback *feedback, const Model *model, Memory *memory)
{
    const Sizes *size = &model->size;
    size_t H = size->steps, n = size->states, m = size->inputs;
    feedback->model = model;
    feedback->modes = take(memory, size->modes, sizeof(ModeFeedback));
    for (int mode = 0; mode < size->modes && !memory->exhausted; mode++) {
        ModeFeedback *own = &feedback->modes[mode];
        own->gain = take_doubles(memory, H * size->input_pad * (n + m));
        own->transposed = take_doubles(memory, H * size->pair_pad * m);
        own->curvature = take_doubles(memory, H * size->input_pad * m);
        own->drift_slope = take_doubles(memory, H * size->state_pad);
        own->feedforward = take_doubles(memory, H * size->input_pad);
        own->idle = take(memory, H * m, sizeof(bool));
        own->value = take_doubles(memory, H * size->state_pad * n);
    }
    for (int i = 0; i < 3; i++)
        feedback->scratch[i] = take_doubles(memory, size->pair_pad * (n + m));
}

void feedback_forget(Feedback *feedback, int mode, Part part)
{
    ModeFeedback *own = &feedback->modes[mode];
    if (part == DYNAMICS || part == COST)
        own->factored = 0;
    own->has_drift_slope &= part == TARGETS;
    own->has_feedforward = false;
}

/* P_{k+1} */
static Matrix value(const Feedback *feedback, int mode, int k)
{
    const Sizes *size = &feedback->model->size;
    size_t entries = (size_t)size->state_pad * size->states;
    return matrix(feedback->modes[mode].value + k * entries, size->state_pad);
}

static void find_idle_inputs(Feedback *feedback, int mode, int k)
{
    const Model *model = feedback->model;
    int n = model->size.states, m = model->size.inputs;
    for (int j = 0; j < m; j++) {
        const double *effect = column(transition(model, mode, k), n + j);
        bool idle = true;
        for (int i = 0; i < n && idle; i++)
            idle = effect[i] == 0;
        for (int i = 0; i < m && idle; i++)
            idle = i == j || column(input_weight(model), j)[i] == 0;
        feedback->modes[mode].idle[k * m + j] = idle;
    }
}

/* C = R + B'PB, and K = C^-1 B'PA = W W' B'PA. */
static bool find_gain(Feedback *feedback, int mode, int k, Matrix P)
{
    const Model *model = feedback->model;
    const Sizes *size = &model->size;
    int n = size->states, m = size->inputs;
    Matrix PB = matrix(feedback->scratch[0], size->state_pad);
    Matrix both = matrix(feedback->scratch[1], size->pair_pad);
    multiply(PB, ASSIGN, P, columns_from(transition(model, mode, k), n), n, m);
    multiply(both, ASSIGN, transition_transposed(model, mode, k), PB, n, m);
    Matrix APB = rows_of(both, 0, size->state_pad);
    Matrix C = rows_of(both, size->state_pad, size->input_pad);
    for (int j = 0; j < m; j++) {
        add_scaled(column(C, j), 1.0, column(input_weight(model), j), size->input_pad);
        copy(column(curvature(feedback, mode, k), j), column(C, j), size->input_pad);
    }

    Matrix minus_K = gain(feedback, mode, k), W = columns_from(minus_K, n);
    if (!inverse_root(W, C, m))
        return false;
    Matrix half = PB;
    set_zero(half.data, (size_t)size->state_pad * m);
    multiply(half, SUBTRACT, APB, W, m, m);
    multiply_transposed(gain_transposed(feedback, mode, k), ASSIGN, half, W, m, m);
    transpose(minus_K, gain_transposed(feedback, mode, k), n, m);
    transpose(root_transposed(feedback, mode, k), W, m, m);
    return true;
}

/* P <- Q + K'RK + (A - BK)' P (A - BK). This form stays positive under rounding. */
static void step_value_back(Feedback *feedback, int mode, int k, Matrix P)
{
    const Model *model = feedback->model;
    const Sizes *size = &model->size;
    int n = size->states, m = size->inputs, state_pad = size->state_pad;
    Matrix AB = transition(model, mode, k), minus_K = gain(feedback, mode, k);
    Matrix closed = matrix(feedback->scratch[0], state_pad);
    Matrix weighed = matrix(feedback->scratch[1], state_pad);
    Matrix both = matrix(feedback->scratch[2], size->pair_pad);
    Matrix by_input = rows_of(both, state_pad, size->input_pad);

    copy(closed.data, AB.data, (size_t)state_pad * n);
    multiply(closed, ADD, columns_from(AB, n), minus_K, m, n);
    multiply(weighed, ASSIGN, P, closed, n, n);
    multiply(both, ASSIGN, transition_transposed(model, mode, k), weighed, n, n);
    multiply(by_input, ADD, input_weight(model), minus_K, m, n);
    P = value(feedback, mode, k - 1);
    copy(P.data, state_weight(model, mode, k - 1).data, (size_t)state_pad * n);
    for (int j = 0; j < n; j++)
        add_scaled(column(P, j), 1.0, column(both, j), state_pad);
    multiply(P, ADD, gain_transposed(feedback, mode, k), by_input, m, n);
    symmetrise(P, n);
}

/* The cost to go is x'Px - 2 p'x + a constant. With q = p_{k+1} + Q target_k - P_{k+1} c_k,
 *     g = B'q + R trim_k,     feedforward_k = C^-1 g,     p_k = A'q - K'g. */
static void find_feedforward(Feedback *feedback, int mode)
{
    const Model *model = feedback->model;
    const Sizes *size = &model->size;
    int n = size->states, m = size->inputs, state_pad = size->state_pad, last = size->steps - 1;
    double *p = feedback->scratch[0], *whitened = p + state_pad;
    double *pair = feedback->scratch[1], *g = pair + state_pad;
    double *Q_target = feedback->scratch[2], *R_trim = Q_target + state_pad;
    set_zero(p, state_pad);
    for (int k = last; k >= 0; k--) {
        if (model->targets_vary || k >= last - 1) {
            apply(Q_target, NULL, state_weight(model, mode, k), target(model, mode, k), n);
            apply(R_trim, NULL, input_weight(model), trim(model, mode, k), m);
        }
        add_scaled(p, 1.0, Q_target, state_pad);
        add_scaled(p, -1.0, feedback->modes[mode].drift_slope + k * state_pad, state_pad);
        pull_back(model, mode, k, pair, p);
        add_scaled(g, 1.0, R_trim, size->input_pad);
        apply(p, pair, gain_transposed(feedback, mode, k), g, m);
        apply(whitened, NULL, root_transposed(feedback, mode, k), g, m);
        apply(feedforward(feedback, mode, k), NULL, columns_from(gain(feedback, mode, k), n),
              whitened, m);
    }
}

Verdict feedback_update(Feedback *feedback, int mode, Deadline *deadline)
{
    const Model *model = feedback->model;
    const Sizes *size = &model->size;
    ModeFeedback *own = &feedback->modes[mode];
    for (; own->factored < size->steps; own->factored++) {
        if (expired(deadline, 2.0 * size->pair_pad * size->pair_pad * size->pair_pad))
            return OUT_OF_TIME;
        int k = size->steps - 1 - own->factored;
        Matrix P = value(feedback, mode, k);
        if (own->factored == 0)
            copy(P.data, state_weight(model, mode, k).data, (size_t)P.rows * size->states);
        find_idle_inputs(feedback, mode, k);
        if (!find_gain(feedback, mode, k, P))
            return UNDECIDED;
        if (k > 0)
            step_value_back(feedback, mode, k, P);
    }
    if (!own->has_feedforward) {
        if (expired(deadline, pass_work(size)))
            return OUT_OF_TIME;
        for (int k = 0; k < size->steps && !own->has_drift_slope; k++)
            apply(own->drift_slope + k * size->state_pad, NULL, value(feedback, mode, k),
                  drift(model, mode, k), size->states);
        find_feedforward(feedback, mode);
        own->has_drift_slope = own->has_feedforward = true;
    }
    return FEASIBLE;
}
