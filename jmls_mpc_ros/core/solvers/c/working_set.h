/* The rows that are held at their bounds, as equalities g_j.v = d_j.
 *
 * The least |v|^2 on them is at v = -G' multipliers, where G G' multipliers = -d. The inverse of
 * the Gram matrix G G' is updated as rows come and go.
 */
#ifndef JMLS_WORKING_SET_H
#define JMLS_WORKING_SET_H

#include "coordinates.h"

typedef struct {
    Row row;
    Gradient gradient;
    double norm_squared;
    double give; /* a soft row passes its bound by this times its multiplier; else 0 */
} Member;

typedef struct {
    Coordinates *coordinates;
    Inverse factor;
    Member *members;    /* in the factor's order. Those past its size only hold storage */
    double *violations; /* -d: how far each is broken at v = 0, as polishing has corrected it */
    double *multipliers;
    double *proposed;   /* the multipliers that solve the equalities, whatever their signs */
    double peak;        /* the largest |v|^2 that `proposed` has been updated through */
    double *correction; /* to the multipliers, by the last polish */
    double *scratch;
    double *shared_part, *own_parts; /* v; a mode's own part is at mode x gradient_room */
} WorkingSet;

void working_set_create(WorkingSet *set, Coordinates *coordinates, int capacity, Memory *memory);

ALWAYS_INLINE int member_count(const WorkingSet *set) { return set->factor.size; }
ALWAYS_INLINE bool is_full(const WorkingSet *set)
{
    return set->factor.size == set->factor.capacity;
}

ALWAYS_INLINE double *own_part(const WorkingSet *set, int mode)
{
    return set->own_parts + (size_t)mode * gradient_room(&set->coordinates->model->size);
}

/* The storage of the next member's gradient, which is scratch until then. */
ALWAYS_INLINE double *spare_gradient(const WorkingSet *set)
{
    return set->members[member_count(set)].gradient.entries;
}

/* The row joins with a multiplier of zero. */
void working_set_add(WorkingSet *set, Row row, double room, double give);
void working_set_clear(WorkingSet *set);
void working_set_remove(WorkingSet *set, int index);

/* The share of the newest member's squared length that the others do not span. */
double independence(const WorkingSet *set);

/* Find `proposed` afresh, as after a change of `violations`. Adding and removing keep it so. */
void propose_multipliers(WorkingSet *set);

/* v -= G' factors, in its shared part, or in one mode's own. */
void subtract_shared_parts(WorkingSet *set, const double *factors);
void subtract_own_parts(WorkingSet *set, int mode, const double *factors);

/* The multiplications in one change of the set, for `expired`. */
ALWAYS_INLINE double change_work(const WorkingSet *set)
{
    const Sizes *size = &set->coordinates->model->size;
    double count = member_count(set), shared = set->coordinates->shared_pad;
    return pass_work(size) + shared * shared + count * (count + gradient_room(size));
}

#endif
