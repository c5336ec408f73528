#include "matrix.h"

/* Each product works on blocks of a size known at compile time, whose sums stay in registers. */
#define FOR_UNROLLED(i, count) _Pragma("GCC unroll 8") for (int i = 0; i < (count); i++)
enum { BLOCK_HEIGHT = 3, BLOCK_WIDTH = 4 }; /* in vectors, and in columns */

/* Even and odd columns have sums of their own, as each addition must wait for the last. */
ALWAYS_INLINE const double *add_columns(int height, Vector *even, Vector *odd, const double *M,
                                        size_t stride, const double *x, int size)
{
    for (const double *end = x + (size & ~1); x < end; x += 2, M += 2 * stride)
        FOR_UNROLLED (i, height) {
            even[i] += load(M + i * LANES) * x[0];
            odd[i] += load(M + stride + i * LANES) * x[1];
        }
    if (size % 2 == 0)
        return M;
    FOR_UNROLLED (i, height)
        even[i] += load(M + i * LANES) * x[0];
    return M + stride;
}

ALWAYS_INLINE void apply_block(int height, double *out, const double *start, const double *M,
                               int stride, const double *x, int x_size, const double *y, int y_size)
{
    Vector even[TALLEST], odd[TALLEST];
    FOR_UNROLLED (i, height) {
        even[i] = start ? load(start + i * LANES) : (Vector){0};
        odd[i] = (Vector){0};
    }
    add_columns(height, even, odd, add_columns(height, even, odd, M, stride, x, x_size), stride, y,
                y_size);
    FOR_UNROLLED (i, height)
        store(out + i * LANES, even[i] + odd[i]);
}

#define KERNELS(height)                                                                            \
    static void single_##height(double *out, const double *start, const double *M, int stride,     \
                                const double *x, int size)                                         \
    {                                                                                              \
        apply_block(height, out, start, M, stride, x, size, x, 0);                                 \
    }                                                                                              \
    static void pair_##height(double *out, const double *start, const double *M, int stride,       \
                              const double *x, int x_size, const double *y, int y_size)            \
    {                                                                                              \
        apply_block(height, out, start, M, stride, x, x_size, y, y_size);                          \
    }

KERNELS(0)
KERNELS(1)
KERNELS(2)
KERNELS(3)
KERNELS(4)
KERNELS(5)
KERNELS(6)

SingleKernel *const SINGLE_KERNELS[] = {single_0, single_1, single_2, single_3,
                                        single_4, single_5, single_6};
PairKernel *const PAIR_KERNELS[] = {pair_0, pair_1, pair_2, pair_3, pair_4, pair_5, pair_6};

void apply_tall(double *out, const double *start, Matrix M, const double *x, int x_size,
                const double *y, int y_size)
{
    for (int row = 0, rows; row < M.rows; row += rows) {
        rows = M.rows - row > TALLEST * LANES ? 4 * LANES : M.rows - row;
        PAIR_KERNELS[rows / LANES](out + row, start ? start + row : NULL, M.data + row, M.stride, x,
                                   x_size, y, y_size);
    }
}

/* The right factor of a product: entry (k, j) is data[k down + j across]. */
typedef struct {
    const double *data;
    size_t down, across;
} Factor;

ALWAYS_INLINE void multiply_block(int height, int width, int row, int first, Matrix C,
                                  Update update, Matrix A, Factor B, int inner)
{
    Vector sums[BLOCK_WIDTH][BLOCK_HEIGHT];
    FOR_UNROLLED (j, width)
        FOR_UNROLLED (i, height)
            sums[j][i] = (Vector){0};
    const double *left = A.data + row, *right = B.data + first * B.across;
    for (int k = 0; k < inner; k++, left += A.stride, right += B.down)
        FOR_UNROLLED (j, width)
            FOR_UNROLLED (i, height)
                sums[j][i] += load(left + i * LANES) * right[j * B.across];
    double sign = update == SUBTRACT ? -1.0 : 1.0;
    FOR_UNROLLED (j, width)
        FOR_UNROLLED (i, height) {
            double *out = column(C, first + j) + row + i * LANES;
            if (update != ASSIGN)
                sums[j][i] = load(out) + sign * sums[j][i];
            store(out, sums[j][i]);
        }
}

ALWAYS_INLINE void multiply_rows(int height, int row, Matrix C, Update update, Matrix A, Factor B,
                                 int inner, int columns)
{
    int j = 0;
    for (; j + BLOCK_WIDTH <= columns; j += BLOCK_WIDTH)
        multiply_block(height, BLOCK_WIDTH, row, j, C, update, A, B, inner);
    for (; j + 2 <= columns; j += 2)
        multiply_block(height, 2, row, j, C, update, A, B, inner);
    if (j < columns)
        multiply_block(height, 1, row, j, C, update, A, B, inner);
}

static void multiply_by(Matrix C, Update update, Matrix A, Factor B, int inner, int columns)
{
    int row = 0;
    for (; row + BLOCK_HEIGHT * LANES <= A.rows; row += BLOCK_HEIGHT * LANES)
        multiply_rows(BLOCK_HEIGHT, row, C, update, A, B, inner, columns);
    if (A.rows - row == 2 * LANES)
        multiply_rows(2, row, C, update, A, B, inner, columns);
    else if (A.rows - row == LANES)
        multiply_rows(1, row, C, update, A, B, inner, columns);
}

void multiply(Matrix C, Update update, Matrix A, Matrix B, int inner, int columns)
{
    multiply_by(C, update, A, (Factor){B.data, 1, B.stride}, inner, columns);
}

void multiply_transposed(Matrix C, Update update, Matrix A, Matrix B, int inner, int columns)
{
    multiply_by(C, update, A, (Factor){B.data, B.stride, 1}, inner, columns);
}

void transpose(Matrix to, Matrix from, int rows, int columns)
{
    for (int j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++)
            column(to, i)[j] = column(from, j)[i];
}

void symmetrise(Matrix M, int size)
{
    for (int j = 0; j < size; j++)
        for (int i = 0; i < j; i++)
            column(M, j)[i] = column(M, i)[j] = (column(M, j)[i] + column(M, i)[j]) / 2;
}

/* Elimination by columns turns S into its Cholesky factor, and the identity into W. */
bool inverse_root(Matrix W, Matrix S, int size)
{
    for (int j = 0; j < size; j++) {
        set_zero(column(W, j), W.rows);
        column(W, j)[j] = 1.0;
    }
    for (int j = 0; j < size; j++) {
        double *s = column(S, j), *w = column(W, j), pivot = s[j];
        if (!(pivot > 0 && pivot < INFINITY))
            return false;
        int below = rounded_down(j), above = padded(j + 1);
        double inverse = 1 / pivot, scale = sqrt(inverse);
        for (int later = j + 1; later < size; later++) {
            double share = -s[later] * inverse;
            add_scaled(column(S, later) + below, share, s + below, S.rows - below);
            add_scaled(column(W, later), share, w, above);
        }
        for (int i = 0; i <= j; i++)
            w[i] *= scale;
    }
    return true;
}
