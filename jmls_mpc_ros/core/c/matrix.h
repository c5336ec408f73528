/* Products and Cholesky factors of small dense matrices, stored column by column. */
#ifndef JMLS_MATRIX_H
#define JMLS_MATRIX_H

#include "vector.h"

typedef struct {
    double *data;
    int rows;   /* padded */
    int stride; /* from one column to the next */
} Matrix;

ALWAYS_INLINE Matrix matrix(double *data, int rows) { return (Matrix){data, rows, rows}; }
ALWAYS_INLINE double *column(Matrix M, int index) { return M.data + (size_t)index * M.stride; }

ALWAYS_INLINE Matrix rows_of(Matrix M, int first, int rows)
{
    return (Matrix){M.data + first, rows, M.stride};
}

ALWAYS_INLINE Matrix columns_from(Matrix M, int first)
{
    return (Matrix){column(M, first), M.rows, M.stride};
}

/* For `apply`: a kernel for each height of matrix up to this many vectors. */
enum { TALLEST = 6 };
typedef void SingleKernel(double *, const double *, const double *, int, const double *, int);
typedef void PairKernel(double *, const double *, const double *, int, const double *, int,
                        const double *, int);
extern SingleKernel *const SINGLE_KERNELS[TALLEST + 1];
extern PairKernel *const PAIR_KERNELS[TALLEST + 1];
void apply_tall(double *out, const double *start, Matrix M, const double *x, int x_size,
                const double *y, int y_size);

/* out = start + M [x; y]. A NULL `start` is zero. `out` may be `start`, and not x or y. */
ALWAYS_INLINE void apply_to_pair(double *out, const double *start, Matrix M, const double *x,
                                 int x_size, const double *y, int y_size)
{
    if (M.rows <= TALLEST * LANES)
        PAIR_KERNELS[(unsigned)M.rows / LANES](out, start, M.data, M.stride, x, x_size, y, y_size);
    else
        apply_tall(out, start, M, x, x_size, y, y_size);
}

/* out = start + M x, likewise. */
ALWAYS_INLINE void apply(double *out, const double *start, Matrix M, const double *x, int size)
{
    if (M.rows <= TALLEST * LANES)
        SINGLE_KERNELS[(unsigned)M.rows / LANES](out, start, M.data, M.stride, x, size);
    else
        apply_tall(out, start, M, x, size, x, 0);
}

/* What `multiply` does with its product. */
typedef enum { ASSIGN, ADD, SUBTRACT } Update;

/* C =, += or -= A B, where B is inner x columns. */
void multiply(Matrix C, Update update, Matrix A, Matrix B, int inner, int columns);

/* The same with B transposed: B is columns x inner. */
void multiply_transposed(Matrix C, Update update, Matrix A, Matrix B, int inner, int columns);

/* to = from', where `from` is rows x columns. */
void transpose(Matrix to, Matrix from, int rows, int columns);

/* M = (M + M') / 2 */
void symmetrise(Matrix M, int size);

/* The upper triangular W with W' S W = I, so S^-1 = W W'. S is overwritten.
 * False if S is not positive definite. */
bool inverse_root(Matrix W, Matrix S, int size);

#endif
