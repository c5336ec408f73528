/* Proofs of infeasibility (Farkas). For any y >= 0, every plan has
 *
 *     sum_j y_j side_j row_j = slope.x_0 + constant + sum_{i,k} effect_ik.u_ik
 *
 * at most sum_j y_j side_j bound_j. So there is none if the least value over the input box is more.
 * The terms come from the model alone, by the open-loop adjoint: the solve only suggests y.
 *
 * One proof is a half-space in x_0 for every h, and holds for new bounds, so proofs are kept.
 */
#ifndef JMLS_CERTIFICATES_H
#define JMLS_CERTIFICATES_H

#include "shared_cost.h"

enum { KEPT_CERTIFICATES = 64, MOST_TERMS = 512 };

typedef struct {
    Row row;
    double y;
} Term;

typedef struct {
    int count; /* 0 for an empty place */
    Term *terms;
    double *slope;
    double *least;    /* by h, the constant plus the least that the inputs can give */
    double magnitude; /* of the terms of `least`, for rounding */
    double leeway;    /* sum_j y_j tolerance_j: what the solver would let the rows off */
    long last_used;
} Certificate;

typedef struct {
    const Model *model;
    const Query *query;
    int most_terms;
    Certificate draft, kept[KEPT_CERTIFICATES];
    long uses;
    int ceiling; /* nothing above this h is feasible for the present problem */
    double *signed_y, *effects, *own_least, *scratch[2];
} Certificates;

void certificates_create(Certificates *pool, const Model *model, const Query *query,
                         Memory *memory);

/* The dynamics, the normals or the input box have changed. */
void certificates_forget(Certificates *pool);

/* Lower `ceiling` by what the kept proofs say of the present problem. */
void certificates_consult(Certificates *pool);

/* Build a draft from barrier rows. Leaving a term out only weakens it. */
void draft_clear(Certificates *pool);
void draft_add(Certificates *pool, Row row, double y, double tolerance);

/* Whether the draft proves this h infeasible by more than `share` of its leeway. If it does,
 * `ceiling` is lowered and the proof is kept. */
bool draft_proves(Certificates *pool, int horizon, double share);

#endif
