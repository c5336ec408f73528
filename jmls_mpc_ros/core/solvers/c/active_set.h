/* A dual active-set method (Goldfarb and Idnani, 1983) for the least |v|^2 under the rows:
 *
 *     start from a working set whose multipliers are all positive
 *     while some row is broken:
 *         add it
 *         move the multipliers toward those that solve the equalities,
 *             dropping each row whose multiplier reaches zero on the way
 *         if the multipliers prove that there is no plan, stop
 */
#ifndef JMLS_ACTIVE_SET_H
#define JMLS_ACTIVE_SET_H

#include "certificates.h"
#include "pricing.h"
#include "working_set.h"

/* What the members' gradients depend on, besides the model. */
typedef struct {
    int horizon;
    long query_version;
    const double *softness; /* per barrier, or NULL if the barriers are hard */
} Shape;

typedef struct {
    bool known_feasible; /* so look for no proof of the contrary */
    bool thorough;       /* polish for as long as it helps */
} Effort;

typedef struct {
    Coordinates coordinates;
    WorkingSet set;
    Pricing pricing;
    Certificates *certificates;

    Shape shape;
    Effort effort;
    bool reusable;  /* the set and its factor are a sound start for this shape */
    int removals;   /* since the factor was built: each leaves some rounding in it */
    Row *last_rows; /* the working set of the last solution */
    int last_count, last_horizon;

    /* Which parts of v, and of the rows' moves, match the multipliers. */
    bool shared_formed, shared_moved, *own_formed;
    double *shared_moves;
    int additions; /* in this solve */
    long changes;  /* rows added and dropped, ever */
} ActiveSet;

/* `feedback` is NULL for a method that probes. */
void active_set_create(ActiveSet *method, Model *model, const Feedback *feedback,
                       const SharedCost *shared_cost, const Query *query,
                       Certificates *certificates, Memory *memory);

/* The rows' gradients have changed. */
void active_set_forget(ActiveSet *method);

/* FEASIBLE leaves the solution in `pricing` and `set`, not yet checked. INFEASIBLE is proved. */
Verdict active_set_solve(ActiveSet *method, Shape shape, Effort effort, Deadline *deadline);

/* The parts of that, from warm_start.c and multipliers.c. With a deadline, false is out of time. */

/* A first working set for `shape`. */
bool warm_start(ActiveSet *method, Shape shape, Deadline *deadline);
void remember_solution(ActiveSet *method);

/* A row joins or leaves the working set, and is not watched meanwhile. */
void hold_row(ActiveSet *method, Row row);
void release_row(ActiveSet *method, int index);

/* Step toward the multipliers that solve the equalities, dropping each row that reaches zero. */
bool settle_multipliers(ActiveSet *method, Deadline *deadline);

/* v = -G' multipliers, and from it this mode's rows. */
void find_moves(ActiveSet *method, int mode);

/* One step of iterative refinement. False if the members are on their bounds, or if the last step
 * did not halve `last_error`, which counts in tolerances. */
bool polish(ActiveSet *method, double *last_error);

#endif
