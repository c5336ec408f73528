/* The cost of the h shared inputs s, when every mode plays its own best inputs after them:
 *
 *     sum_i weight_i sum_{k<h} |s_k - feedforward_ik + K_ik x_ik|^2_{C_ik}
 *         = |s - centre|^2_S + a constant,        S = sum_i weight_i S_i.
 *
 * s holds the last shared step first. A row then has zeros in front for the steps after its own,
 * and the T of inverse.h keeps them.
 */
#ifndef JMLS_SHARED_COST_H
#define JMLS_SHARED_COST_H

#include "inverse.h"
#include "riccati.h"

/* The planned modes, the likeliest first. `weights` is by mode, and zero for the others. */
typedef struct {
    int count;
    int *modes;
    double *weights;
    long version; /* changes with any of these */
} Query;

/* Every mode's S_i at one h, as lower triangles. A new belief only has to add these up. */
typedef struct {
    int horizon;
    double *triangles;
    int *rows_done; /* per mode */
} Hessians;

typedef struct {
    const Model *model;
    const Feedback *feedback;
    Hessians *hessians; /* one for each small h, and a last that the larger ones take turns in */
    int hessian_count;
    Inverse factor;
    int horizon; /* of `factor` */
    long query_version;
    double *roots; /* of the factor's weights */
    double *centre;
    double *row, *step, *errors, *scratch[2];
} SharedCost;

void shared_cost_create(SharedCost *cost, const Feedback *feedback, Memory *memory);

/* One mode's dynamics or weights have changed. */
void shared_cost_forget(SharedCost *cost, int mode);

/* Find ahead the S_i that there is room to keep. */
void shared_cost_prepare(SharedCost *cost, const Query *query);

/* Find the factor and the centre. After OUT_OF_TIME, a later call carries on. */
Verdict shared_cost_update(SharedCost *cost, const Query *query, int horizon, Deadline *deadline);

/* A Newton step toward the centre. The update takes one, which is exact but for rounding. */
Verdict shared_cost_refine(SharedCost *cost, const Query *query, Deadline *deadline);

/* Where the input of a step starts in s. */
ALWAYS_INLINE int shared_position(const Sizes *size, int horizon, int step)
{
    return (horizon - 1 - step) * size->inputs;
}

#endif
