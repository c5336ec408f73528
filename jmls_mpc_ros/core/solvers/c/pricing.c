#include "pricing.h"

/* A row counts as broken past this share of what the inputs can move it by, or past the cap. */
#define RELATIVE_TOLERANCE 1e-9
#define LARGEST_TOLERANCE (PLAN_TOLERANCE / 100)
#define ROUNDING 1e-14

/* Holding an early row changes all that follows it, so those go first: a tenth fewer changes. */
#define URGENCY_PER_STEP 0.7
#define LEAST_URGENCY 1e-4

/* Until it is measured, a broken row ranks first. However it was measured, it has some rank. */
#define SHORTEST_NORM 1e-100
#define LONGEST_NORM 1e100

void pricing_create(Pricing *pricing, Coordinates *coordinates, Memory *memory)
{
    const Sizes *size = &coordinates->model->size;
    pricing->coordinates = coordinates;
    pricing->modes = take(memory, size->modes, sizeof(ModeRows));
    for (int mode = 0; mode < size->modes && !memory->exhausted; mode++) {
        ModeRows *rows = &pricing->modes[mode];
        double **arrays[] = {&rows->origin, &rows->moves,    &rows->most,     &rows->least,
                             &rows->norm,   &rows->priority, &rows->tolerance};
        for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
            *arrays[i] = take_doubles(memory, size->mode_rows);
        rows->measure = take(memory, size->mode_rows, 1);
        for (int index = 0; index < size->mode_rows && !memory->exhausted; index++)
            rows->priority[index] = 1 / SHORTEST_NORM;
    }
}

void pricing_forget(Pricing *pricing)
{
    const Sizes *size = &pricing->coordinates->model->size;
    for (int mode = 0; mode < size->modes; mode++)
        memset(pricing->modes[mode].measure, STALE, size->mode_rows);
    pricing->input_cost = 0;
}

ALWAYS_INLINE void watch(const ModeRows *rows, const ModeModel *own, int begin, int end)
{
    double *restrict most = rows->most, *restrict least = rows->least;
    for (int index = begin; index < end; index++) {
        double origin = rows->origin[index];
        double leeway = rows->tolerance[index] + ROUNDING * fabs(origin);
        most[index] = own->upper[index] - origin + leeway;
        least[index] = own->lower[index] - origin - leeway;
    }
}

void watch_again(Pricing *pricing, Row row)
{
    const Model *model = pricing->coordinates->model;
    int index = row_index(&model->size, row);
    watch(&pricing->modes[row.mode], &model->modes[row.mode], index, index + 1);
}

void set_aside(Pricing *pricing, Row row)
{
    int index = row_index(&pricing->coordinates->model->size, row);
    pricing->modes[row.mode].most[index] = INFINITY;
    pricing->modes[row.mode].least[index] = -INFINITY;
}

bool is_bounded_here(const Pricing *pricing, Row row)
{
    const Coordinates *coordinates = pricing->coordinates;
    const Sizes *size = &coordinates->model->size;
    if (!is_input(size, row))
        return true;
    if (row.step < coordinates->horizon)
        return row.mode == coordinates->query->modes[0];
    return !coordinates->feedback
           || !coordinates->feedback->modes[row.mode].idle[row.step * size->inputs + row.slot];
}

void pricing_start(Pricing *pricing, int mode)
{
    const Model *model = pricing->coordinates->model;
    ModeRows *rows = &pricing->modes[mode];
    values_at_origin(pricing->coordinates, mode, rows->origin);
    watch(rows, &model->modes[mode], 0, model->size.mode_rows);
    for (Row row = {.mode = mode}; row.step < model->size.steps; row.step++)
        for (row.slot = 0; row.slot < model->size.inputs; row.slot++)
            if (!is_bounded_here(pricing, row))
                set_aside(pricing, row);
}

/* The length of v that takes a typical input across half its range. */
static double unit_of_v(Pricing *pricing)
{
    const Model *model = pricing->coordinates->model;
    if (!pricing->coordinates->feedback)
        return 1.0;
    if (pricing->input_cost == 0) {
        double sum = 0;
        for (int j = 0; j < model->size.inputs; j++)
            sum += column(input_weight(model), j)[j] * model->half_range[j] * model->half_range[j];
        pricing->input_cost = sum > 0 ? sqrt(sum / model->size.inputs) : 1.0;
    }
    return pricing->input_cost;
}

Measure measure_row(Pricing *pricing, Row row, double *scratch)
{
    Model *model = pricing->coordinates->model;
    ModeRows *rows = &pricing->modes[row.mode];
    int index = row_index(&model->size, row);
    if (rows->measure[index] == STALE) {
        double norm = row_norm_alone(pricing->coordinates, row, scratch);
        bool immovable =
            !is_input(&model->size, row) && is_immovable(row_reach(model, row, model->range));
        double urgency = pricing->coordinates->feedback ? pow(URGENCY_PER_STEP, row.step) : 1.0;
        rows->norm[index] = norm;
        rows->priority[index] =
            larger(urgency, LEAST_URGENCY) / smaller(larger(norm, SHORTEST_NORM), LONGEST_NORM);
        rows->tolerance[index] =
            smaller(RELATIVE_TOLERANCE * unit_of_v(pricing) * norm, LARGEST_TOLERANCE);
        rows->measure[index] = immovable ? IMMOVABLE : MOVABLE;
    }
    return (Measure)rows->measure[index];
}

bool worst_row(const Pricing *pricing, int mode, Row *worst)
{
    const Sizes *size = &pricing->coordinates->model->size;
    const ModeRows *rows = &pricing->modes[mode];
    /* Each lane keeps its own best, and where it was found. */
    Vector best = {0}, places = {0}, place = {0};
    for (int first = 0; first < size->mode_rows; first += LANES, place += LANES) {
        Vector move = load(rows->moves + first);
        Vector excess =
            lanes_larger(move - load(rows->most + first), load(rows->least + first) - move);
        Vector score = excess * load(rows->priority + first);
        places = choose(score > best, place, places);
        best = lanes_larger(score, best);
    }
    int lane = 0;
    for (int other = 1; other < LANES; other++)
        lane = best[other] > best[lane] ? other : lane;
    if (!(best[lane] > 0))
        return false;
    int index = (int)places[lane] + lane;
    int side = rows->moves[index] > rows->most[index] ? 1 : -1;
    *worst = (Row){mode, index / size->step_rows, index % size->step_rows, side};
    return true;
}
