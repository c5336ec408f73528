/* Variables v in which the cost is |v|^2: [shared inputs; each planned mode's later inputs].
 *
 * To optimise, the shared inputs are centre + T' diag(roots) v (shared_cost.h), and a mode's later
 * ones follow its feedback, with w = v / sqrt(weight) (riccati.h).
 * To probe, every input is the middle of the box plus half its range times v.
 *
 * There is no constraint matrix. A rollout gives the values of one mode's rows, and the adjoint
 * recursion gives one row's gradient, so dynamics and normals may differ at every step.
 */
#ifndef JMLS_COORDINATES_H
#define JMLS_COORDINATES_H

#include "shared_cost.h"

typedef struct {
    Model *model;
    const Feedback *feedback; /* NULL to probe */
    const SharedCost *shared_cost;
    const Query *query;
    int horizon;    /* h; 0 when one mode is planned for */
    int shared_pad; /* the length of the shared part of v, and where a mode's own part starts */
    double *states[2], *levels[2], *scratch;
} Coordinates;

/* A row's derivative by [shared part; its mode's part] of v. It is zero outside begin..end, where
 * only the shared part is stored. Both are multiples of four. */
typedef struct {
    double *entries;
    int begin, end;
} Gradient;

void coordinates_create(Coordinates *coordinates, Model *model, const Feedback *feedback,
                        const SharedCost *shared_cost, const Query *query, Memory *memory);

void coordinates_set_horizon(Coordinates *coordinates, int horizon);

/* The room for a gradient's entries, at any h. */
ALWAYS_INLINE int gradient_room(const Sizes *size)
{
    return padded(size->steps * size->inputs) + 8;
}

/* The length of a mode's own part of v. */
ALWAYS_INLINE int own_pad(const Coordinates *coordinates)
{
    const Sizes *size = &coordinates->model->size;
    return padded((size->steps - coordinates->horizon) * size->inputs);
}

/* The values of a mode's rows at v = 0. */
void values_at_origin(Coordinates *coordinates, int mode, double *values);

/* How far the shared part of v moves the shared inputs. */
void move_shared_inputs(Coordinates *coordinates, const double *shared_part, double *moves);

/* How far those moves and the mode's own part of v move its rows. */
void move_rows(Coordinates *coordinates, int mode, const double *shared_moves,
               const double *own_part, double *moves);

/* The gradient of side x row, written to `entries`. */
Gradient row_gradient(Coordinates *coordinates, Row row, double *entries);

/* Its length if the mode were alone, with weight 1. `entries` is scratch. */
double row_norm_alone(Coordinates *coordinates, Row row, double *entries);

#endif
