/* The inverse of a symmetric positive definite S that gains and loses a row at a time, as
 *
 *     S^-1 = T' diag(weights) T,       with T unit lower triangular.
 *
 * T is the inverse of the L in S = L D L', and the weights are D^-1. Keeping T in place of L makes
 * a solve one pass through memory and not two, with no row waiting for the last.
 */
#ifndef JMLS_INVERSE_H
#define JMLS_INVERSE_H

#include "../../c/memory.h"
#include "../../c/vector.h"

typedef struct {
    int size, capacity;
    double *rows; /* of T, one after another, each padded with zeros */
    double *weights;
    double *scratch;
} Inverse;

void inverse_create(Inverse *inverse, int capacity, Memory *memory);

/* The length of the vectors that the functions below are given. They are zero from `size` on. */
ALWAYS_INLINE int inverse_room(int capacity) { return padded(capacity) + 8; }

/* The rows come in fours of one length. */
ALWAYS_INLINE double *inverse_row(const Inverse *inverse, int index)
{
    size_t fours = index / 4;
    return inverse->rows + 8 * fours * (fours + 3) + (index % 4) * 4 * (fours + 2);
}

/* Add a last row to S, given without its diagonal. S^-1 gains t t' / pivot, where t is the new row
 * of T. Gives the pivot, which is raised to `least_pivot` if rounding has left it lower. */
double inverse_append(Inverse *inverse, const double *row, double diagonal, double least_pivot);

/* Delete a row and its column from S. Gives the column of S^-1 that went with it, without its
 * diagonal and divided by that. */
const double *inverse_remove(Inverse *inverse, int index);

/* out = S^-1 x. Gives x' S^-1 x. */
double inverse_solve(const Inverse *inverse, double *out, const double *x);

/* out = T x, where x is zero before `first`, which is a multiple of four. So is `out`, unwritten.
 */
void inverse_forward(const Inverse *inverse, double *out, const double *x, int first);

/* out = -T' x */
void inverse_backward_negated(const Inverse *inverse, double *out, const double *x);

/* Delete entry `index` from a vector that had `size`, and put a zero at its end. */
ALWAYS_INLINE void delete_entry(double *x, int index, int size)
{
    memmove(x + index, x + index + 1, (size - 1 - index) * sizeof *x);
    x[size - 1] = 0;
}

#endif
