#include "certificates.h"

#define ROUNDING 1e-13

static void certificate_create(Certificate *proof, const Certificates *pool, Memory *memory)
{
    proof->terms = take(memory, pool->most_terms, sizeof(Term));
    proof->slope = take_doubles(memory, pool->model->size.state_pad);
    proof->least = take_doubles(memory, pool->model->size.steps + 1);
}

void certificates_create(Certificates *pool, const Model *model, const Query *query, Memory *memory)
{
    const Sizes *size = &model->size;
    pool->model = model;
    pool->query = query;
    pool->most_terms = fewer(size->modes * size->steps * size->barriers, MOST_TERMS);
    certificate_create(&pool->draft, pool, memory);
    for (int i = 0; i < KEPT_CERTIFICATES; i++)
        certificate_create(&pool->kept[i], pool, memory);
    pool->signed_y = take_doubles(memory, (size_t)size->steps * size->barrier_pad);
    pool->effects = take_doubles(memory, (size_t)size->steps * size->input_pad);
    pool->own_least = take_doubles(memory, size->steps);
    for (int i = 0; i < 2; i++)
        pool->scratch[i] = take_doubles(memory, size->pair_pad + size->barrier_pad);
}

void certificates_forget(Certificates *pool)
{
    for (int i = 0; i < KEPT_CERTIFICATES; i++)
        pool->kept[i].count = 0, pool->kept[i].last_used = 0;
}

/* The largest h up to `highest` that the proof does not rule out. */
static int ceiling_of(const Certificates *pool, const Certificate *proof, int highest, double share)
{
    const Model *model = pool->model;
    double allowed = share * proof->leeway, magnitude = proof->magnitude;
    for (int j = 0; j < proof->count; j++) {
        Row row = proof->terms[j].row;
        if (pool->query->weights[row.mode] == 0)
            return highest;
        const ModeModel *own = &model->modes[row.mode];
        double bound = (row.side > 0 ? own->upper : own->lower)[row_index(&model->size, row)];
        allowed += proof->terms[j].y * row.side * bound;
        magnitude += proof->terms[j].y * fabs(bound);
    }
    for (int i = 0; i < model->size.states; i++) {
        allowed -= proof->slope[i] * model->state[i];
        magnitude += fabs(proof->slope[i] * model->state[i]);
    }
    while (highest > 0 && proof->least[highest] > allowed + ROUNDING * magnitude)
        highest--;
    return highest;
}

void certificates_consult(Certificates *pool)
{
    for (int i = 0; i < KEPT_CERTIFICATES && pool->ceiling > 0; i++) {
        Certificate *proof = &pool->kept[i];
        int ceiling = proof->count ? ceiling_of(pool, proof, pool->ceiling, 1.0) : pool->ceiling;
        if (ceiling < pool->ceiling) {
            pool->ceiling = ceiling;
            proof->last_used = ++pool->uses;
        }
    }
}

void draft_clear(Certificates *pool) { pool->draft.count = 0, pool->draft.leeway = 0; }

void draft_add(Certificates *pool, Row row, double y, double tolerance)
{
    Certificate *draft = &pool->draft;
    if (y > 0 && draft->count < pool->most_terms) {
        draft->terms[draft->count++] = (Term){row, y};
        draft->leeway += y * tolerance;
    }
}

/* The least of effect.u over the input box. */
static double least_over_box(Certificates *pool, const double *effect)
{
    const Model *model = pool->model;
    double least = 0;
    for (int j = 0; j < model->size.inputs; j++) {
        double term = smaller(effect[j] * model->input_min[j], effect[j] * model->input_max[j]);
        least += term;
        pool->draft.magnitude += fabs(term);
    }
    return least;
}

/* Adds one mode's rows to the draft's slope and to the effects, and gives their constant. */
static double add_mode(Certificates *pool, int mode)
{
    const Model *model = pool->model;
    const Sizes *size = &model->size;
    Certificate *draft = &pool->draft;
    int r = size->barriers, last = -1;
    for (int j = 0; j < draft->count; j++) {
        Row row = draft->terms[j].row;
        if (row.mode != mode)
            continue;
        for (; last < row.step; last++)
            set_zero(pool->signed_y + (last + 1) * size->barrier_pad, size->barrier_pad);
        pool->signed_y[row.step * size->barrier_pad + row.slot - size->input_pad] +=
            row.side * draft->terms[j].y;
    }

    double constant = 0, *costate = pool->scratch[0], *pair = pool->scratch[1];
    double *kept_y = pair + size->pair_pad, *effect = pair + size->state_pad;
    set_zero(costate, size->state_pad);
    for (int k = last; k >= 0; k--) {
        const double *y = pool->signed_y + k * size->barrier_pad;
        apply(costate, costate, normal_columns(model, mode, k + 1), y, r);
        double by_drift = dot(costate, drift(model, mode, k), size->state_pad);
        constant += by_drift;
        draft->magnitude += fabs(by_drift);
        pull_back(model, mode, k, pair, costate);
        add_scaled(pool->effects + k * size->input_pad, 1.0, effect, size->input_pad);
        pool->own_least[k] += least_over_box(pool, effect);
        for (int j = 0; j < r; j++)
            kept_y[j] = -keep(model, mode, k)[j] * y[j];
        apply(costate, pair, normal_columns(model, mode, k), kept_y, r);
    }
    add_scaled(draft->slope, 1.0, costate, size->state_pad);
    return constant;
}

/* The draft takes the place of the proof that has gone unused for longest. */
static void keep_draft(Certificates *pool)
{
    Certificate *oldest = pool->kept;
    for (int i = 1; i < KEPT_CERTIFICATES; i++)
        oldest = pool->kept[i].last_used < oldest->last_used ? &pool->kept[i] : oldest;
    Certificate storage = *oldest;
    *oldest = pool->draft;
    oldest->last_used = ++pool->uses;
    pool->draft = storage;
}

bool draft_proves(Certificates *pool, int horizon, double share)
{
    const Sizes *size = &pool->model->size;
    Certificate *draft = &pool->draft;
    int H = size->steps;
    if (!draft->count)
        return false;
    draft->magnitude = 0;
    set_zero(draft->slope, size->state_pad);
    set_zero(pool->effects, (size_t)H * size->input_pad);
    set_zero(pool->own_least, H);

    /* Each mode minimises over its own input, and all together over a shared one. */
    draft->least[0] = 0;
    for (int position = 0; position < pool->query->count; position++)
        draft->least[0] += add_mode(pool, pool->query->modes[position]);
    for (int k = 0; k < H; k++)
        draft->least[0] += pool->own_least[k];
    for (int k = 0; k < H; k++)
        draft->least[k + 1] = draft->least[k] - pool->own_least[k]
                              + least_over_box(pool, pool->effects + k * size->input_pad);

    int ceiling = ceiling_of(pool, draft, horizon, share);
    if (ceiling == horizon)
        return false;
    pool->ceiling = fewer(pool->ceiling, ceiling);
    keep_draft(pool);
    return true;
}
