/* Keeping the multipliers positive, and v in step with them, as rows join and leave. */
#include "active_set.h"

/* Polishing aims for this share of a row's tolerance. */
#define POLISHED 0.3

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

bool settle_multipliers(ActiveSet *method, Deadline *deadline)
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

void find_moves(ActiveSet *method, int mode)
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

/* Correcting v, and not forming it again, keeps the rounding of large multipliers out of it. */
bool polish(ActiveSet *method, double *last_error)
{
    WorkingSet *set = &method->set;
    const Query *query = method->coordinates.query;
    int count = member_count(set);
    double *misses = set->scratch, *correction = set->correction;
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
