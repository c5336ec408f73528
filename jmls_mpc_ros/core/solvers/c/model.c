#include "model.h"

void model_create(Model *model, Sizes size, Memory *memory)
{
    size.state_pad = padded(size.states);
    size.input_pad = padded(size.inputs);
    size.barrier_pad = padded(size.barriers);
    size.pair_pad = size.state_pad + size.input_pad;
    size.step_rows = size.input_pad + size.barrier_pad;
    size.mode_rows = size.steps * size.step_rows;
    model->size = size;

    size_t H = size.steps, n = size.states, state_pad = size.state_pad;
    model->modes = take(memory, size.modes, sizeof(ModeModel));
    for (int mode = 0; mode < size.modes && !memory->exhausted; mode++) {
        ModeModel *own = &model->modes[mode];
        own->transition = take_doubles(memory, H * state_pad * (n + size.inputs));
        own->transposed = take_doubles(memory, H * size.pair_pad * n);
        own->drift = take_doubles(memory, H * state_pad);
        own->normals = take_doubles(memory, (H + 1) * size.barrier_pad * n);
        own->normal_columns = take_doubles(memory, (H + 1) * state_pad * size.barriers);
        own->keep = take_doubles(memory, H * size.barrier_pad);
        own->lower = take_doubles(memory, size.mode_rows);
        own->upper = take_doubles(memory, size.mode_rows);
        own->target = take_doubles(memory, H * state_pad);
        own->trim = take_doubles(memory, H * size.input_pad);
        own->Q = take_doubles(memory, state_pad * n);
        own->terminal = take_doubles(memory, state_pad * n);
        for (int row = 0; row < size.mode_rows && !memory->exhausted; row++)
            own->lower[row] = -INFINITY, own->upper[row] = INFINITY;
    }
    model->state = take_doubles(memory, state_pad);
    model->R = take_doubles(memory, (size_t)size.input_pad * size.inputs);
    model->input_min = take_doubles(memory, size.input_pad);
    model->input_max = take_doubles(memory, size.input_pad);
    model->middle = take_doubles(memory, size.input_pad);
    model->range = take_doubles(memory, size.input_pad);
    model->half_range = take_doubles(memory, size.input_pad);
    for (int i = 0; i < 2; i++)
        model->scratch[i] = take_doubles(memory, size.pair_pad);
}

void model_replace(Model *model, Part part)
{
    const Given *given = &model->given;
    int m = model->size.inputs;
    for (int mode = 0; mode < model->size.modes; mode++)
        model->modes[mode].copied[part] = 0;
    if (part == DYNAMICS) {
        int varied = model->dynamics_vary;
        model->dynamics_vary = !(stack_repeats(given->A, 1) && stack_repeats(given->B, 1)
                                 && stack_repeats(given->c, 1));
        for (int mode = 0; mode < model->size.modes; mode++)
            model->modes[mode].altered |= model->dynamics_vary != varied;
        model_replace(model, DRIFT);
    }
    if (part == NORMALS)
        model->normals_vary = !stack_repeats(given->normals, 1);
    if (part == TARGETS)
        model->targets_vary = !(stack_repeats(given->target, 1) && stack_repeats(given->trim, 1));
    if (part == COST)
        read_matrix(input_weight(model), given->R, m, m);
    if (part == BOX) {
        read_vector(model->input_min, given->input_min, m);
        read_vector(model->input_max, given->input_max, m);
        for (int j = 0; j < m; j++) {
            model->middle[j] = (model->input_max[j] + model->input_min[j]) / 2;
            model->range[j] = model->input_max[j] - model->input_min[j];
            model->half_range[j] = model->range[j] / 2;
        }
    }
}

static Stack at(Stack stack, int mode, int step) { return stack_at(stack_at(stack, mode), step); }

static void copy_step(Model *model, Part part, int mode, int k)
{
    const Given *given = &model->given;
    const Sizes *size = &model->size;
    ModeModel *own = &model->modes[mode];
    int n = size->states, m = size->inputs, r = size->barriers, first_row = k * size->step_rows;
    switch (part) {
    case DYNAMICS: {
        Matrix forward = transition(model, mode, k), back = transition_transposed(model, mode, k);
        Stack A = at(given->A, mode, k), B = at(given->B, mode, k);
        if (!own->altered && equals_matrix(forward, A, n, n)
            && equals_matrix(columns_from(forward, n), B, n, m))
            break;
        own->altered = true;
        read_matrix(forward, A, n, n);
        read_matrix(columns_from(forward, n), B, n, m);
        read_matrix(back, stack_transposed(A), n, n);
        read_matrix(rows_of(back, size->state_pad, size->input_pad), stack_transposed(B), m, n);
        break;
    }
    case DRIFT: read_vector(drift(model, mode, k), at(given->c, mode, k), n); break;
    case COST:
        read_matrix(matrix(own->Q, size->state_pad), stack_at(given->Q, mode), n, n);
        read_matrix(matrix(own->terminal, size->state_pad), stack_at(given->terminal, mode), n, n);
        break;
    case BOX:
        copy(own->lower + first_row, model->input_min, m);
        copy(own->upper + first_row, model->input_max, m);
        break;
    case NORMALS:
        if (k == 0 || model->normals_vary) {
            Stack rows = at(given->normals, mode, k);
            read_matrix(normals(model, mode, k), rows, r, n);
            read_matrix(normal_columns(model, mode, k), stack_transposed(rows), n, r);
        }
        if (k < size->steps)
            read_vector(keep(model, mode, k), at(given->keep, mode, k), r);
        break;
    case BOUNDS:
        read_vector(own->lower + first_row + size->input_pad, at(given->lower, mode, k), r);
        read_vector(own->upper + first_row + size->input_pad, at(given->upper, mode, k), r);
        break;
    default:
        read_vector(target(model, mode, k), at(given->target, mode, k), n);
        read_vector(trim(model, mode, k), at(given->trim, mode, k), m);
    }
}

bool model_update(Model *model, int mode, Deadline *deadline)
{
    const Sizes *size = &model->size;
    int H = size->steps;
    const int steps[PART_COUNT] = {
        [DYNAMICS] = model->dynamics_vary ? H : 1,
        [DRIFT] = model->dynamics_vary ? H : 1,
        [COST] = 1,
        [BOX] = H,
        [NORMALS] = H + 1,
        [BOUNDS] = H,
        [TARGETS] = model->targets_vary ? H : 1,
    };
    double work = 4 * pass_work(size) / H;
    for (int part = 0; part < PART_COUNT; part++)
        for (int *copied = &model->modes[mode].copied[part]; *copied < steps[part]; ++*copied) {
            if (expired(deadline, work))
                return false;
            copy_step(model, (Part)part, mode, *copied);
        }
    return true;
}

void row_slope(const Model *model, Row row, double *pair)
{
    const Sizes *size = &model->size;
    if (is_input(size, row)) {
        set_zero(pair, size->pair_pad);
        pair[size->state_pad + row.slot] = 1.0;
        return;
    }
    int barrier = row.slot - size->input_pad;
    const double *next = column(normal_columns(model, row.mode, row.step + 1), barrier);
    const double *now = column(normal_columns(model, row.mode, row.step), barrier);
    pull_back(model, row.mode, row.step, pair, next);
    add_scaled(pair, -keep(model, row.mode, row.step)[barrier], now, size->state_pad);
}

double row_reach(Model *model, Row row, const double *spans)
{
    const Sizes *size = &model->size;
    double reach = 0, *pair = model->scratch[0], *earlier = model->scratch[1];
    row_slope(model, row, pair);
    for (int k = row.step;; k--) {
        for (int j = 0; j < size->inputs; j++)
            reach += fabs(pair[size->state_pad + j]) * spans[j];
        if (k == 0)
            return reach;
        pull_back(model, row.mode, k - 1, earlier, pair);
        double *used = pair;
        pair = earlier, earlier = used;
    }
}
