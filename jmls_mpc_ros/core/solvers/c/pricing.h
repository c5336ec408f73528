/* Which row to add next: the one broken by most, over its length in the mode's own coordinates. */
#ifndef JMLS_PRICING_H
#define JMLS_PRICING_H

#include "coordinates.h"

/* Each array has an entry per row. */
typedef struct {
    double *origin;       /* the value at v = 0 */
    double *moves;        /* the value at the present v, less that */
    double *most, *least; /* a move past these breaks the row; infinite for a row set aside */
    double *priority;     /* only ranks the rows, so it is measured again only when picked */
    double *norm, *tolerance;
    unsigned char *measure; /* a Measure */
} ModeRows;

typedef enum { STALE, MOVABLE, IMMOVABLE } Measure;

typedef struct {
    Coordinates *coordinates;
    ModeRows *modes;
    double input_cost; /* the root of the cost of an input's range, or 0 until it is known */
} Pricing;

void pricing_create(Pricing *pricing, Coordinates *coordinates, Memory *memory);

/* The rows' gradients have changed. */
void pricing_forget(Pricing *pricing);

/* Find a mode's `origin`, and watch all its rows. */
void pricing_start(Pricing *pricing, int mode);

void set_aside(Pricing *pricing, Row row);
void watch_again(Pricing *pricing, Row row);

/* Whether this mode bounds the row: a shared input is bounded once, and an idle one is clipped. */
bool is_bounded_here(const Pricing *pricing, Row row);

ALWAYS_INLINE Measure measure_of(const Pricing *pricing, Row row)
{
    return (Measure)pricing->modes[row.mode]
        .measure[row_index(&pricing->coordinates->model->size, row)];
}

/* Bring a row's norm and tolerance up to date. `scratch` has a gradient's room. */
Measure measure_row(Pricing *pricing, Row row, double *scratch);

/* The worst broken row among the mode's `moves`; false with none. It may be stale. */
bool worst_row(const Pricing *pricing, int mode, Row *worst);

/* d: how far side x row may move from its origin. */
ALWAYS_INLINE double room(const Pricing *pricing, Row row)
{
    const Model *model = pricing->coordinates->model;
    const ModeModel *own = &model->modes[row.mode];
    int index = row_index(&model->size, row);
    double bound = row.side > 0 ? own->upper[index] : own->lower[index];
    return row.side * (bound - pricing->modes[row.mode].origin[index]);
}

/* How far the row is past its bound. */
ALWAYS_INLINE double violation(const Pricing *pricing, Row row)
{
    int index = row_index(&pricing->coordinates->model->size, row);
    return row.side * pricing->modes[row.mode].moves[index] - room(pricing, row);
}

ALWAYS_INLINE double row_tolerance(const Pricing *pricing, Row row)
{
    return pricing->modes[row.mode].tolerance[row_index(&pricing->coordinates->model->size, row)];
}

#endif
