#include "working_set.h"

/* Each pivot gains this share of its row's squared length. A row that depends on the others then
 * needs no case of its own: it gets a huge multiplier, which pushes another row out or proves the
 * problem infeasible. Polishing takes out the bias. */
#define REGULARISATION 1e-14
/* Once huge multipliers have cancelled, what is left of them is rounding. */
#define MOST_CANCELLATION 1e2

void working_set_create(WorkingSet *set, Coordinates *coordinates, int capacity, Memory *memory)
{
    const Sizes *size = &coordinates->model->size;
    size_t room = inverse_room(capacity), length = gradient_room(size);
    set->coordinates = coordinates;
    inverse_create(&set->factor, capacity, memory);
    set->members = take(memory, room, sizeof(Member));
    double *gradients = take_doubles(memory, room * length);
    for (size_t j = 0; j < room && !memory->exhausted; j++)
        set->members[j].gradient.entries = gradients + j * length;
    set->violations = take_doubles(memory, room);
    set->multipliers = take_doubles(memory, room);
    set->proposed = take_doubles(memory, room);
    set->correction = take_doubles(memory, room);
    set->scratch = take_doubles(memory, room);
    set->shared_part = take_doubles(memory, length);
    set->own_parts = take_doubles(memory, size->modes * length);
}

/* Past the last member, it stands in for the missing ones. */
ALWAYS_INLINE void four_gradients(const double *out[4], const WorkingSet *set, int first)
{
    for (int j = 0; j < 4; j++)
        out[j] = set->members[fewer(first + j, member_count(set) - 1)].gradient.entries;
}

/* out_j = g_j.g. Rows of different modes meet in the shared part alone. */
static void gram_row(const WorkingSet *set, int mode, Gradient g, double *out)
{
    int count = member_count(set), shared_pad = set->coordinates->shared_pad;
    int shared_end = fewer(g.end, shared_pad), own_begin = more(g.begin, shared_pad);
    if (g.begin < shared_end)
        for (int j = 0; j < count; j += 4) {
            const double *others[4];
            four_gradients(others, set, j);
            dot_four(out + j, others, g.entries, g.begin, shared_end);
        }
    else
        set_zero(out, count);
    set_zero(out + count, 4);

    for (int j = 0; j < count && own_begin < g.end; j++) {
        const Member *member = &set->members[j];
        if (member->row.mode != mode)
            continue;
        int begin = more(own_begin, member->gradient.begin);
        int length = fewer(g.end, member->gradient.end) - begin;
        if (length > 0)
            out[j] += dot(g.entries + begin, member->gradient.entries + begin, length);
    }
}

void working_set_add(WorkingSet *set, Row row, double room, double give)
{
    int count = member_count(set);
    Gradient g = row_gradient(set->coordinates, row, spare_gradient(set));
    double norm_squared = dot(g.entries + g.begin, g.entries + g.begin, g.end - g.begin);
    double extra = REGULARISATION * norm_squared + give + 1e-300;
    gram_row(set, row.mode, g, set->scratch);
    double pivot = inverse_append(&set->factor, set->scratch, norm_squared + extra, extra);
    set->members[count] = (Member){row, g, norm_squared, give};
    set->multipliers[count] = 0;
    set->violations[count] = -room;

    const double *t = inverse_row(&set->factor, count);
    int end = padded(count + 1);
    add_scaled(set->proposed, dot(t, set->violations, end) / pivot, t, end);
}

void working_set_clear(WorkingSet *set)
{
    set_zero(set->violations, inverse_room(set->factor.capacity));
    set_zero(set->proposed, inverse_room(set->factor.capacity));
    set->factor.size = 0;
    set->peak = 0;
}

void working_set_remove(WorkingSet *set, int index)
{
    int count = member_count(set), end = padded(count);
    Member leaving = set->members[index];
    memmove(set->members + index, set->members + index + 1, (count - 1 - index) * sizeof(Member));
    set->members[count - 1] = leaving;

    set->peak = larger(set->peak, dot(set->proposed, set->violations, end));
    double released = set->proposed[index];
    delete_entry(set->multipliers, index, count);
    delete_entry(set->violations, index, count);
    delete_entry(set->proposed, index, count);
    add_scaled(set->proposed, -released, inverse_remove(&set->factor, index), end);
    if (!(set->peak <= MOST_CANCELLATION * dot(set->proposed, set->violations, end)))
        propose_multipliers(set);
}

double independence(const WorkingSet *set)
{
    int newest = member_count(set) - 1;
    return 1 / (set->factor.weights[newest] * set->members[newest].norm_squared);
}

void propose_multipliers(WorkingSet *set)
{
    set->peak = inverse_solve(&set->factor, set->proposed, set->violations);
}

void subtract_shared_parts(WorkingSet *set, const double *factors)
{
    int count = member_count(set), end = set->coordinates->shared_pad, j = 0;
    for (; j + 4 <= count && end; j += 4) {
        const double *gradients[4];
        four_gradients(gradients, set, j);
        subtract_four(set->shared_part, factors + j, gradients, 0, end);
    }
    for (; j < count && end; j++)
        add_scaled(set->shared_part, -factors[j], set->members[j].gradient.entries, end);
}

void subtract_own_parts(WorkingSet *set, int mode, const double *factors)
{
    int shared_pad = set->coordinates->shared_pad;
    double *own = own_part(set, mode);
    for (int j = 0; j < member_count(set); j++) {
        if (set->members[j].row.mode != mode)
            continue;
        Gradient g = set->members[j].gradient;
        int begin = more(g.begin, shared_pad);
        if (begin < g.end)
            add_scaled(own + begin - shared_pad, -factors[j], g.entries + begin, g.end - begin);
    }
}
