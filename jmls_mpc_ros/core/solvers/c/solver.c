#include "solver.h"

/* As in core/feedback.py: a slack of this share of a barrier's longest row costs 1. */
#define SOFTNESS 1e-3
#define CENTRE_REFINEMENTS 2

bool solver_create(Solver *solver, Sizes size)
{
    Memory *memory = &solver->memory;
    Model *model = &solver->model;
    Query *query = &solver->query;
    model_create(model, size, memory);
    size = model->size;
    query->modes = take(memory, size.modes, sizeof(int));
    query->weights = take_doubles(memory, size.modes);
    feedback_create(&solver->feedback, model, memory);
    shared_cost_create(&solver->shared_cost, &solver->feedback, memory);
    certificates_create(&solver->certificates, model, query, memory);
    active_set_create(&solver->optimiser, model, &solver->feedback, &solver->shared_cost, query,
                      &solver->certificates, memory);
    active_set_create(&solver->prober, model, NULL, &solver->shared_cost, query,
                      &solver->certificates, memory);
    plan_check_create(&solver->check, model, &solver->shared_cost, query, memory);
    solver->plan.inputs = take_doubles(memory, (size_t)size.modes * size.steps * size.input_pad);
    solver->plan.multipliers = take_doubles(memory, (size_t)size.modes * size.mode_rows);
    solver->softness = take_doubles(memory, size.barriers);
    return !memory->exhausted;
}

static void forget_factors(Solver *solver, int mode, Part part)
{
    feedback_forget(&solver->feedback, mode, part);
    if (part == DYNAMICS || part == COST)
        shared_cost_forget(&solver->shared_cost, mode);
}

/* New dynamics cost a mode its factors only if `update_mode` finds that its own differ. */
void solver_replace(Solver *solver, Part part)
{
    if (part == DRIFT && !solver->model.dynamics_vary)
        part = DYNAMICS; /* the new c may vary */
    model_replace(&solver->model, part);
    if (part == DYNAMICS || part == DRIFT || part == COST || part == TARGETS)
        for (int mode = 0; mode < solver->model.size.modes; mode++)
            forget_factors(solver, mode, part == DYNAMICS ? DRIFT : part);
    if (part == DRIFT)
        certificates_forget(&solver->certificates);
    if (part == DRIFT || part == BOUNDS || part == TARGETS)
        return;
    active_set_forget(&solver->optimiser);
    solver->softened_modes = 0;
    if (part != COST) {
        active_set_forget(&solver->prober);
        certificates_forget(&solver->certificates);
    }
}

void solver_pose(Solver *solver, const int *modes, const double *weights, int count, bool soft)
{
    Query *query = &solver->query;
    bool same_modes = count == query->count, same_weights = same_modes;
    for (int i = 0; i < count; i++) {
        same_modes &= query->weights[modes[i]] > 0;
        same_weights &= query->weights[modes[i]] == weights[i];
    }
    if (!same_weights) {
        int lead = query->modes[0];
        set_zero(query->weights, solver->model.size.modes);
        for (int i = 0; i < count; i++) { /* sorted by insertion, the likeliest first */
            int position = i;
            for (; position && query->weights[query->modes[position - 1]] < weights[i]; position--)
                query->modes[position] = query->modes[position - 1];
            query->modes[position] = modes[i];
            query->weights[modes[i]] = weights[i];
        }
        query->count = count;
        query->version++;
        solver->modes_version += !same_modes || query->modes[0] != lead;
    }
    solver->soft = soft;
    solver->consulted = false;
    solver->feasible_up_to = 0;
    solver->certificates.ceiling = solver->model.size.steps;
}

static Verdict update_mode(Solver *solver, int mode, bool with_cost, Deadline *deadline)
{
    if (!model_update(&solver->model, mode, deadline))
        return OUT_OF_TIME;
    if (solver->model.modes[mode].altered)
        forget_factors(solver, mode, DYNAMICS);
    solver->model.modes[mode].altered = false;
    return with_cost ? feedback_update(&solver->feedback, mode, deadline) : FEASIBLE;
}

static Verdict update_planned_modes(Solver *solver, bool with_cost, Deadline *deadline)
{
    Verdict verdict = FEASIBLE;
    for (int position = 0; position < solver->query.count && verdict == FEASIBLE; position++)
        verdict = update_mode(solver, solver->query.modes[position], with_cost, deadline);
    return verdict;
}

/* Measures a mode's rows from slot `first` to `end`, at every step. */
static bool measure_rows(ActiveSet *method, int mode, int first, int end, Deadline *deadline)
{
    const Sizes *size = &method->coordinates.model->size;
    for (Row row = {mode, 0, 0, 1}; row.step < size->steps; row.step++)
        for (row.slot = first; row.slot < end; row.slot++) {
            if (measure_of(&method->pricing, row) != STALE)
                continue;
            if (expired(deadline, pass_work(size)))
                return false;
            measure_row(&method->pricing, row, spare_gradient(&method->set));
        }
    return true;
}

static Verdict update_softness(Solver *solver, Deadline *deadline)
{
    const Sizes *size = &solver->model.size;
    int first = size->input_pad, end = first + size->barriers;
    if (solver->softened_modes == 0)
        set_zero(solver->softness, size->barriers);
    for (int *mode = &solver->softened_modes; *mode < size->modes; ++*mode) {
        Verdict verdict = update_mode(solver, *mode, true, deadline);
        if (verdict != FEASIBLE)
            return verdict;
        if (!measure_rows(&solver->optimiser, *mode, first, end, deadline))
            return OUT_OF_TIME;
        const double *norm = solver->optimiser.pricing.modes[*mode].norm + first;
        for (int k = 0; k < size->steps; k++, norm += size->step_rows)
            for (int j = 0; j < size->barriers; j++)
                solver->softness[j] = larger(solver->softness[j], SOFTNESS * norm[j]);
    }
    return FEASIBLE;
}

Verdict solver_prepare(Solver *solver)
{
    const Sizes *size = &solver->model.size;
    ActiveSet *methods[] = {&solver->optimiser, &solver->prober};
    Deadline never = deadline_in(INFINITY);
    for (int mode = 0; mode < size->modes; mode++) {
        if (update_mode(solver, mode, true, &never) != FEASIBLE)
            return UNDECIDED;
        for (int i = 0; i < 2; i++) {
            measure_rows(methods[i], mode, 0, size->inputs, &never);
            measure_rows(methods[i], mode, size->input_pad, size->input_pad + size->barriers,
                         &never);
        }
    }
    shared_cost_prepare(&solver->shared_cost, &solver->query);
    return FEASIBLE;
}

int solver_ceiling(Solver *solver, Deadline *deadline)
{
    if (!solver->consulted && update_planned_modes(solver, false, deadline) == FEASIBLE) {
        certificates_consult(&solver->certificates);
        solver->consulted = true;
    }
    return solver->certificates.ceiling;
}

/* One mode agrees with itself, so it has no shared inputs. */
static int shared_steps(const Solver *solver, int horizon)
{
    return solver->query.count > 1 ? horizon : 0;
}

static void start_cold(ActiveSet *method)
{
    method->last_count = 0;
    method->reusable = false;
}

Verdict solver_probe(Solver *solver, int horizon, Deadline *deadline)
{
    Shape shape = {shared_steps(solver, horizon), solver->modes_version, NULL};
    Verdict verdict = update_planned_modes(solver, false, deadline);
    if (verdict != FEASIBLE)
        return verdict;
    verdict = active_set_solve(&solver->prober, shape, (Effort){0}, deadline);
    if (verdict == UNDECIDED) {
        start_cold(&solver->prober);
        verdict = active_set_solve(&solver->prober, shape, (Effort){0}, deadline);
    }
    if (verdict == FEASIBLE)
        solver->feasible_up_to = more(solver->feasible_up_to, horizon);
    return verdict;
}

/* The inputs, exactly inside the box and exactly shared, and the multipliers. */
static void extract_plan(Solver *solver, Shape shape)
{
    const Model *model = &solver->model;
    const Sizes *size = &model->size;
    const WorkingSet *set = &solver->optimiser.set;
    Plan *plan = &solver->plan;
    plan->horizon = shape.horizon;
    plan->softness = shape.softness;
    for (int position = 0; position < solver->query.count; position++) {
        int mode = solver->query.modes[position];
        set_zero(step_multipliers(size, plan, mode, 0), size->mode_rows);
        for (int k = 0; k < size->steps; k++) {
            int source = k < shape.horizon ? solver->query.modes[0] : mode;
            const ModeRows *rows = &solver->optimiser.pricing.modes[source];
            for (int j = 0, index = k * size->step_rows; j < size->input_pad; j += LANES) {
                Vector u = load(rows->origin + index + j) + load(rows->moves + index + j);
                Vector low = load(model->input_min + j), high = load(model->input_max + j);
                store(planned_input(size, plan, mode, k) + j,
                      choose(u < low, low, choose(u > high, high, u)));
            }
        }
    }
    for (int j = 0; j < member_count(set); j++) {
        Row row = set->members[j].row;
        step_multipliers(size, plan, row.mode, row.step)[row.slot] = row.side * set->multipliers[j];
    }
}

static Verdict solve_and_check(Solver *solver, Shape shape, Effort effort, Deadline *deadline)
{
    Verdict verdict = active_set_solve(&solver->optimiser, shape, effort, deadline);
    if (verdict != FEASIBLE)
        return verdict;
    extract_plan(solver, shape);
    return check_plan(&solver->check, &solver->plan, deadline);
}

Verdict solver_optimise(Solver *solver, int horizon, Deadline *deadline)
{
    Shape shape = {shared_steps(solver, horizon), solver->query.version,
                   solver->soft ? solver->softness : NULL};
    Verdict verdict = update_planned_modes(solver, true, deadline);
    if (verdict == FEASIBLE && solver->soft)
        verdict = update_softness(solver, deadline);
    if (verdict == FEASIBLE && shape.horizon)
        verdict = shared_cost_update(&solver->shared_cost, &solver->query, horizon, deadline);
    if (verdict != FEASIBLE)
        return verdict;

    Effort quick = {.known_feasible = horizon <= solver->feasible_up_to};
    Effort thorough = {.thorough = true};
    verdict = solve_and_check(solver, shape, quick, deadline);
    for (int i = 0; i < CENTRE_REFINEMENTS && verdict == UNDECIDED && shape.horizon; i++)
        if (shared_cost_refine(&solver->shared_cost, &solver->query, deadline) == OUT_OF_TIME)
            return OUT_OF_TIME;
    if (verdict == UNDECIDED && solver->optimiser.reusable)
        verdict = solve_and_check(solver, shape, thorough, deadline);
    if (verdict == UNDECIDED) {
        start_cold(&solver->optimiser);
        verdict = solve_and_check(solver, shape, thorough, deadline);
    }
    return verdict;
}
