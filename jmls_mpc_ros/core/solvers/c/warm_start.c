/* The first working set of a solve: the last one, with any multipliers that are not negative. */
#include "active_set.h"

#define REMOVALS_BEFORE_REBUILDING 2000
/* A guessed row that the others span this nearly is left out. */
#define LEAST_INDEPENDENCE 1e-10

void remember_solution(ActiveSet *method)
{
    method->last_count = member_count(&method->set);
    method->last_horizon = method->shape.horizon;
    for (int j = 0; j < method->last_count; j++)
        method->last_rows[j] = method->set.members[j].row;
}

static void try_row(ActiveSet *method, Row row)
{
    Pricing *pricing = &method->pricing;
    const Coordinates *coordinates = &method->coordinates;
    const Sizes *size = &coordinates->model->size;
    if (row.step < 0 || coordinates->query->weights[row.mode] == 0 || is_full(&method->set))
        return;
    if (is_input(size, row) && row.step < coordinates->horizon)
        row.mode = coordinates->query->modes[0];
    const ModeRows *rows = &pricing->modes[row.mode];
    int index = row_index(size, row);
    bool watched = isfinite(row.side > 0 ? rows->most[index] : rows->least[index]);
    if (!watched || measure_row(pricing, row, spare_gradient(&method->set)) == IMMOVABLE)
        return;
    hold_row(method, row);
    if (!(independence(&method->set) > LEAST_INDEPENDENCE))
        release_row(method, member_count(&method->set) - 1);
}

/* The active rows follow the end of the consensus, so they come earlier when h falls. */
static bool rebuild(ActiveSet *method, Deadline *deadline)
{
    int horizon = method->shape.horizon;
    int shift = horizon && horizon < method->last_horizon ? 1 : 0;
    working_set_clear(&method->set);
    method->removals = 0;
    for (int j = 0; j < method->last_count; j++) {
        if (expired(deadline, change_work(&method->set)))
            return false;
        Row row = method->last_rows[j];
        row.step -= shift;
        try_row(method, row);
    }
    return true;
}

/* Only the state, the targets and the bounds have changed. False if a held side has opened. */
static bool reuse(ActiveSet *method)
{
    WorkingSet *set = &method->set;
    for (int j = 0; j < member_count(set); j++) {
        set->violations[j] = -room(&method->pricing, set->members[j].row);
        if (!isfinite(set->violations[j]))
            return false;
    }
    for (int j = 0; j < member_count(set); j++)
        set_aside(&method->pricing, set->members[j].row);
    propose_multipliers(set);
    return true;
}

bool warm_start(ActiveSet *method, Shape shape, Deadline *deadline)
{
    Shape last = method->shape;
    bool same = method->reusable && method->removals < REMOVALS_BEFORE_REBUILDING
                && shape.horizon == last.horizon && shape.query_version == last.query_version
                && shape.softness == last.softness;
    method->shape = shape;
    method->reusable = true; /* even if time runs out, as the next solve can go on from here */
    return (same && reuse(method)) || rebuild(method, deadline);
}
