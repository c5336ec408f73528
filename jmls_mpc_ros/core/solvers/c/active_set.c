#include "active_set.h"

/* A larger working set is left to the backstop: its factor alone would take 70 MB. */
#define MOST_MEMBERS 3000
#define ADDITIONS_BETWEEN_PROOFS 12
/* A row that the others span this nearly, and that pushes none out, is most likely infeasible. */
#define NEARLY_DEPENDENT 1e-6
/* So is a set whose members are this many tolerances off their bounds. */
#define FAR_OFF 100
/* The solve cannot get past either, so then a narrower proof will do. */
#define STUCK_LEEWAY 1e-3
/* Polishing aims for this share of a row's tolerance. */
#define POLISHED 0.3
#define MOST_POLISHES 8

void active_set_create(ActiveSet *method, Model *model, const Feedback *feedback,
                       const SharedCost *shared_cost, const Query *query,
                       Certificates *certificates, Memory *memory)
{
    const Sizes *size = &model->size;
    /* Only soft rows can outnumber the variables, and a probe has none. */
    int per_step = size->inputs + (feedback ? size->barriers : 0);
    int capacity = fewer(size->modes * size->steps * per_step + 4, MOST_MEMBERS);
    coordinates_create(&method->coordinates, model, feedback, shared_cost, query, memory);
    working_set_create(&method->set, &method->coordinates, capacity, memory);
    pricing_create(&method->pricing, &method->coordinates, memory);
    method->certificates = certificates;
    method->last_rows = take(memory, capacity, sizeof(Row));
    method->own_formed = take(memory, size->modes, sizeof(bool));
    method->shared_moves = take_doubles(memory, gradient_room(size));
}

void active_set_forget(ActiveSet *method)
{
    method->reusable = false;
    pricing_forget(&method->pricing);
}

void hold_row(ActiveSet *method, Row row)
{
    const Coordinates *coordinates = &method->coordinates;
    const Sizes *size = &coordinates->model->size;
    double give = 0;
    if (method->shape.softness && !is_input(size, row)) {
        double softness = method->shape.softness[row.slot - size->input_pad];
        give = softness * softness / coordinates->query->weights[row.mode];
    }
    working_set_add(&method->set, row, room(&method->pricing, row), give);
    set_aside(&method->pricing, row);
    method->changes++;
}

void release_row(ActiveSet *method, int index)
{
    watch_again(&method->pricing, method->set.members[index].row);
    working_set_remove(&method->set, index);
    method->removals++;
    method->changes++;
}

static void multipliers_changed(ActiveSet *method)
{
    method->shared_formed = method->shared_moved = false;
    memset(method->own_formed, 0, method->coordinates.model->size.modes * sizeof(bool));
}

/* Step toward the multipliers that solve the equalities, as far as all stay positive. */
static bool settle_multipliers(ActiveSet *method, Deadline *deadline)
{
    WorkingSet *set = &method->set;
    double *now = set->multipliers, *proposed = set->proposed;
    multipliers_changed(method);
    for (;;) {
        int count = member_count(set), blocking = -1;
        double step = 1, strongest = 0;
        for (int j = 0; j < count; j++)
            if (proposed[j] < 0 && now[j] <= step * (now[j] - proposed[j])) {
                /* Guessed rows all start from zero. Of those, the most negative goes first. */
                double pull = proposed[j] * proposed[j] * set->members[j].norm_squared;
                if (step > 0 || pull > strongest)
                    blocking = j, step = now[j] / (now[j] - proposed[j]), strongest = pull;
            }
        if (blocking < 0) {
            copy(now, proposed, count);
            return true;
        }
        for (int j = 0; j < count; j++)
            now[j] = larger(now[j] + step * (proposed[j] - now[j]), 0);
        release_row(method, blocking);
        if (expired(deadline, change_work(set)))
            return false;
    }
}

/* v = -G' multipliers, and from it this mode's rows. */
static void find_moves(ActiveSet *method, int mode)
{
    WorkingSet *set = &method->set;
    Coordinates *coordinates = &method->coordinates;
    double *moves = method->pricing.modes[mode].moves;
    if (!member_count(set)) {
        set_zero(moves, coordinates->model->size.mode_rows);
        return;
    }
    if (!method->shared_formed) {
        set_zero(set->shared_part, coordinates->shared_pad);
        subtract_shared_parts(set, set->multipliers);
    }
    if (!method->shared_moved)
        move_shared_inputs(coordinates, set->shared_part, method->shared_moves);
    if (!method->own_formed[mode]) {
        set_zero(own_part(set, mode), own_pad(coordinates));
        subtract_own_parts(set, mode, set->multipliers);
    }
    method->shared_formed = method->shared_moved = method->own_formed[mode] = true;
    move_rows(coordinates, mode, method->shared_moves, own_part(set, mode), moves);
}

static int horizon_to_prove(const ActiveSet *method)
{
    return method->shape.horizon ? method->shape.horizon : method->coordinates.model->size.steps;
}

/* The barriers' multipliers are the y of a certificate. */
static bool proves_infeasible(ActiveSet *method, double share_of_leeway)
{
    const WorkingSet *set = &method->set;
    if (method->shape.softness || method->effort.known_feasible)
        return false;
    draft_clear(method->certificates);
    for (int j = 0; j < member_count(set); j++) {
        Row row = set->members[j].row;
        if (!is_input(&method->coordinates.model->size, row))
            draft_add(method->certificates, row, set->multipliers[j],
                      row_tolerance(&method->pricing, row));
    }
    return draft_proves(method->certificates, horizon_to_prove(method), share_of_leeway);
}

/* A row that no input moves is only checked, to the tolerance of a plan. */
static bool immovable_row_is_broken(ActiveSet *method, Row row)
{
    if (method->shape.softness || violation(&method->pricing, row) <= PLAN_TOLERANCE)
        return false;
    draft_clear(method->certificates);
    draft_add(method->certificates, row, 1.0, PLAN_TOLERANCE / 2);
    return draft_proves(method->certificates, horizon_to_prove(method), 1.0);
}

/* UNDECIDED with the row to add next, or FEASIBLE if this mode breaks none. */
static Verdict find_broken_row(ActiveSet *method, int mode, Row *row, Deadline *deadline)
{
    Pricing *pricing = &method->pricing;
    const Sizes *size = &method->coordinates.model->size;
    find_moves(method, mode);
    while (worst_row(pricing, mode, row)) {
        Measure measure = (Measure)pricing->modes[mode].measure[row_index(size, *row)];
        if (measure == MOVABLE)
            return UNDECIDED;
        if (expired(deadline, 2 * pass_work(size)))
            return OUT_OF_TIME;
        if (measure == STALE) {
            measure_row(pricing, *row, spare_gradient(&method->set));
            watch_again(pricing, *row);
        } else if (immovable_row_is_broken(method, *row)) {
            return INFEASIBLE;
        } else {
            set_aside(pricing, *row);
        }
    }
    return FEASIBLE;
}

/* One step of iterative refinement, while the members are off their bounds and it helps.
 * Correcting v, and not forming it again, keeps the rounding of large multipliers out of it. */
static bool polish(ActiveSet *method, double *last_error)
{
    WorkingSet *set = &method->set;
    const Query *query = method->coordinates.query;
    int count = member_count(set);
    double *misses = set->scratch, *correction = set->proposed;
    double error = 0;
    for (int j = 0; j < count; j++) {
        Member *member = &set->members[j];
        misses[j] = violation(&method->pricing, member->row) - member->give * set->multipliers[j];
        error = larger(error, fabs(misses[j]) / row_tolerance(&method->pricing, member->row));
    }
    if (error <= (method->effort.thorough ? 0 : POLISHED) || error > *last_error / 2)
        return false;
    *last_error = error;
    for (int j = 0; j < count; j++)
        set->violations[j] += misses[j];
    set_zero(misses + count, 4);
    inverse_solve(&set->factor, correction, misses);
    bool signs_hold = true;
    for (int j = 0; j < count; j++)
        signs_hold &= set->multipliers[j] + correction[j] >= 0;
    subtract_shared_parts(set, correction);
    for (int position = 0; position < query->count; position++)
        subtract_own_parts(set, query->modes[position], correction);
    for (int j = 0; j < count; j++)
        set->proposed[j] = set->multipliers[j] + correction[j];
    method->shared_moved = false;
    if (signs_hold)
        copy(set->multipliers, set->proposed, count);
    else
        multipliers_changed(method); /* a row must go, which `settle_multipliers` sees to */
    return true;
}

static bool same_row(Row a, Row b)
{
    return a.mode == b.mode && a.step == b.step && a.slot == b.slot;
}

/* UNDECIDED to go on. */
static Verdict add_row(ActiveSet *method, Row row, bool proof_due, Deadline *deadline)
{
    WorkingSet *set = &method->set;
    hold_row(method, row);
    if (!settle_multipliers(method, deadline))
        return OUT_OF_TIME;
    if (!member_count(set) || !same_row(set->members[member_count(set) - 1].row, row)) {
        /* Only rounding makes a new row leave at once. The plan's check will judge it. */
        set_aside(&method->pricing, row);
        return UNDECIDED;
    }
    bool stuck = independence(set) < NEARLY_DEPENDENT;
    bool proved = (stuck || proof_due) && proves_infeasible(method, stuck ? STUCK_LEEWAY : 1.0);
    return proved ? INFEASIBLE : UNDECIDED;
}

/* One mode's rows are cleared before the next's, the likeliest first, until all are clear. */
static Verdict iterate(ActiveSet *method, Deadline *deadline)
{
    const Query *query = method->coordinates.query;
    /* Far more than a solve needs, unless it is cycling. */
    int most_additions = 100 + 5 * query->count * method->coordinates.model->size.mode_rows;
    int position = 0, clear = 0, additions = 0, polishes = 0;
    double error = INFINITY;
    for (;;) {
        if (expired(deadline, change_work(&method->set)))
            return OUT_OF_TIME;
        Row row;
        Verdict verdict = find_broken_row(method, query->modes[position], &row, deadline);
        if (verdict == UNDECIDED) {
            if (additions++ == most_additions || is_full(&method->set))
                return UNDECIDED;
            verdict = add_row(method, row, additions % ADDITIONS_BETWEEN_PROOFS == 0, deadline);
            clear = 0, error = INFINITY;
        }
        if (verdict == INFEASIBLE || verdict == OUT_OF_TIME)
            return verdict;
        if (verdict == UNDECIDED)
            continue;

        position = (position + 1) % query->count;
        if (++clear < query->count)
            continue;
        bool polished = polishes++ < MOST_POLISHES && polish(method, &error);
        if (polished && error > FAR_OFF && proves_infeasible(method, STUCK_LEEWAY))
            return INFEASIBLE;
        if (!polished)
            return FEASIBLE;
        if (!method->shared_formed && !settle_multipliers(method, deadline))
            return OUT_OF_TIME;
        clear = 0;
    }
}

Verdict active_set_solve(ActiveSet *method, Shape shape, Effort effort, Deadline *deadline)
{
    method->effort = effort;
    Coordinates *coordinates = &method->coordinates;
    coordinates_set_horizon(coordinates, shape.horizon);
    for (int position = 0; position < coordinates->query->count; position++) {
        if (expired(deadline, pass_work(&coordinates->model->size)))
            return OUT_OF_TIME;
        pricing_start(&method->pricing, coordinates->query->modes[position]);
    }
    if (!warm_start(method, shape, deadline) || !settle_multipliers(method, deadline))
        return OUT_OF_TIME;
    Verdict verdict = iterate(method, deadline);
    if (verdict == FEASIBLE)
        remember_solution(method);
    else if (verdict != OUT_OF_TIME)
        method->reusable = false;
    return verdict;
}
