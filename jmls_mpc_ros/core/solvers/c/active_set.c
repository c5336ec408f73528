#include "active_set.h"

/* A larger working set is left to the backstop: its inverse alone would take 36 MB. */
#define MOST_MEMBERS 3000
#define MOST_POLISHES 8
#define ADDITIONS_BETWEEN_PROOFS 12

/* A row that the others span this nearly, and that pushes none out, is most likely infeasible. */
#define NEARLY_DEPENDENT 1e-6
/* So is a set whose members are this many tolerances off their bounds. */
#define FAR_OFF 100
/* The solve cannot get past either, so then a narrower proof will do. */
#define STUCK_LEEWAY 1e-3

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

static int horizon_to_prove(const ActiveSet *method)
{
    return method->shape.horizon ? method->shape.horizon : method->coordinates.model->size.steps;
}

/* `y` has an entry per member, of which the barriers' are taken. */
static bool proves_infeasible(ActiveSet *method, const double *y, double share_of_leeway)
{
    const WorkingSet *set = &method->set;
    if (method->shape.softness || method->effort.known_feasible)
        return false;
    draft_clear(method->certificates);
    for (int j = 0; j < member_count(set); j++) {
        Row row = set->members[j].row;
        if (!is_input(&method->coordinates.model->size, row))
            draft_add(method->certificates, row, y[j], row_tolerance(&method->pricing, row));
    }
    return draft_proves(method->certificates, horizon_to_prove(method), share_of_leeway);
}

/* A row that no input moves is only checked, to the tolerance of a plan. */
static bool immovable_row_is_broken(ActiveSet *method, Row row)
{
    if (method->shape.softness || violation(&method->pricing, row) <= PLAN_TOLERANCE)
        return false;
    draft_clear(method->certificates);
    draft_add(method->certificates, row, 1.0, PLAN_TOLERANCE);
    return draft_proves(method->certificates, horizon_to_prove(method), 0.5);
}

/* Here and below, FEASIBLE means that nothing has ended the solve. */
static Verdict add_row(ActiveSet *method, Row row, Deadline *deadline)
{
    WorkingSet *set = &method->set;
    /* Far more than a solve needs, unless it is cycling. */
    int rows = method->coordinates.query->count * method->coordinates.model->size.mode_rows;
    if (method->additions++ > 100 + 5 * rows || is_full(set))
        return UNDECIDED;
    hold_row(method, row);
    if (!settle_multipliers(method, deadline))
        return OUT_OF_TIME;

    Row newest = member_count(set) ? set->members[member_count(set) - 1].row : (Row){.mode = -1};
    if (newest.mode != row.mode || newest.step != row.step || newest.slot != row.slot) {
        /* Only rounding makes a new row leave at once. The plan's check will judge it. */
        set_aside(&method->pricing, row);
        return FEASIBLE;
    }
    bool stuck = independence(set) < NEARLY_DEPENDENT;
    bool due = stuck || method->additions % ADDITIONS_BETWEEN_PROOFS == 0;
    return due && proves_infeasible(method, set->multipliers, stuck ? STUCK_LEEWAY : 1.0)
               ? INFEASIBLE
               : FEASIBLE;
}

/* Add this mode's worst row until it breaks none. */
static Verdict clear_mode(ActiveSet *method, int mode, Deadline *deadline)
{
    Pricing *pricing = &method->pricing;
    Row row;
    find_moves(method, mode);
    while (!expired(deadline, change_work(&method->set))) {
        if (!worst_row(pricing, mode, &row))
            return FEASIBLE;
        switch (measure_of(pricing, row)) {
        case STALE:
            measure_row(pricing, row, spare_gradient(&method->set));
            watch_again(pricing, row);
            break;
        case IMMOVABLE:
            if (immovable_row_is_broken(method, row))
                return INFEASIBLE;
            set_aside(pricing, row);
            break;
        case MOVABLE: {
            Verdict verdict = add_row(method, row, deadline);
            if (verdict != FEASIBLE)
                return verdict;
            find_moves(method, mode);
        }
        }
    }
    return OUT_OF_TIME;
}

/* A mode's rows move the shared inputs, so go round, the likeliest first, until all stay clear. */
static Verdict clear_all_modes(ActiveSet *method, Deadline *deadline)
{
    const Query *query = method->coordinates.query;
    for (int position = 0, clear = 0; clear < query->count; position++) {
        int before = method->additions;
        Verdict verdict = clear_mode(method, query->modes[position % query->count], deadline);
        if (verdict != FEASIBLE)
            return verdict;
        clear = method->additions > before ? 1 : clear + 1;
    }
    return FEASIBLE;
}

static Verdict iterate(ActiveSet *method, Deadline *deadline)
{
    const WorkingSet *set = &method->set;
    double error = INFINITY;
    for (int polishes = 0;; polishes++) {
        int before = method->additions;
        Verdict verdict = clear_all_modes(method, deadline);
        if (method->additions > before)
            error = INFINITY;
        if (verdict != FEASIBLE || polishes == MOST_POLISHES || !polish(method, &error))
            return verdict;
        /* The correction is then almost purely a combination of rows that cancels in v. */
        if (error > FAR_OFF
            && (proves_infeasible(method, set->correction, STUCK_LEEWAY)
                || proves_infeasible(method, set->multipliers, STUCK_LEEWAY)))
            return INFEASIBLE;
        if (!method->shared_formed && !settle_multipliers(method, deadline))
            return OUT_OF_TIME;
    }
}

Verdict active_set_solve(ActiveSet *method, Shape shape, Effort effort, Deadline *deadline)
{
    Coordinates *coordinates = &method->coordinates;
    method->effort = effort;
    method->additions = 0;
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
