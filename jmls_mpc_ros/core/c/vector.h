/* The processor's vector of doubles, and the short loops built on it.
 *
 * setup.py compiles everything twice on x86-64: with AVX2 and FMA, and for the baseline that ARM
 * shares, two doubles wide. core/compiled.py picks one at run time.
 *
 * Vectors and matrix columns are padded with zeros to a multiple of four, so no loop has a tail.
 */
#ifndef JMLS_VECTOR_H
#define JMLS_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#ifdef __AVX2__
#define LANES 4
#else
#define LANES 2
#endif

#define ALWAYS_INLINE static inline __attribute__((always_inline))

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

ALWAYS_INLINE int padded(int count) { return (count + 3) & ~3; }
ALWAYS_INLINE int rounded_down(int index) { return index & ~3; }
ALWAYS_INLINE int fewer(int a, int b) { return a < b ? a : b; }
ALWAYS_INLINE int more(int a, int b) { return a > b ? a : b; }

/* Unlike fmin and fmax, these are one instruction. With a NaN they give `b`. */
ALWAYS_INLINE double smaller(double a, double b) { return a < b ? a : b; }
ALWAYS_INLINE double larger(double a, double b) { return a > b ? a : b; }

ALWAYS_INLINE Vector load(const double *from) { return *(const Vector *)from; }
ALWAYS_INLINE void store(double *to, Vector value) { *(Vector *)to = value; }

ALWAYS_INLINE double lane_sum(Vector v)
{
#if LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return v[0] + v[1];
#endif
}

typedef __typeof__((Vector){0} > (Vector){0}) LaneMask;

ALWAYS_INLINE Vector choose(LaneMask where, Vector then, Vector otherwise)
{
    return (Vector)((where & (LaneMask)then) | (~where & (LaneMask)otherwise));
}

ALWAYS_INLINE Vector lanes_larger(Vector a, Vector b) { return choose(a > b, a, b); }

ALWAYS_INLINE void set_zero(double *x, size_t count) { memset(x, 0, count * sizeof *x); }

ALWAYS_INLINE void copy(double *to, const double *from, size_t count)
{
    memcpy(to, from, count * sizeof *to);
}

/* x.y, over a padded count. */
ALWAYS_INLINE double dot(const double *x, const double *y, int count)
{
    Vector even = {0}, odd = {0};
    int i = 0;
    for (; i + 2 * LANES <= count; i += 2 * LANES) {
        even += load(x + i) * load(y + i);
        odd += load(x + i + LANES) * load(y + i + LANES);
    }
    if (i < count)
        even += load(x + i) * load(y + i);
    return lane_sum(even + odd);
}

/* y += factor x, over a padded count. */
ALWAYS_INLINE void add_scaled(double *y, double factor, const double *x, int count)
{
    for (int i = 0; i < count; i += LANES)
        store(y + i, load(y + i) + factor * load(x + i));
}

/* out = factor (x - y), over a padded count. */
ALWAYS_INLINE void scaled_difference(double *out, double factor, const double *x, const double *y,
                                     int count)
{
    for (int i = 0; i < count; i += LANES)
        store(out + i, factor * (load(x + i) - load(y + i)));
}

/* out[j] = x_j.y for four vectors at once, over entries begin..end. */
ALWAYS_INLINE void dot_four(double *out, const double *const x[4], const double *y, int begin,
                            int end)
{
    Vector a = {0}, b = {0}, c = {0}, d = {0};
    for (int i = begin; i < end; i += LANES) {
        Vector common = load(y + i);
        a += load(x[0] + i) * common;
        b += load(x[1] + i) * common;
        c += load(x[2] + i) * common;
        d += load(x[3] + i) * common;
    }
    out[0] = lane_sum(a), out[1] = lane_sum(b), out[2] = lane_sum(c), out[3] = lane_sum(d);
}

/* y -= sum_j factor[j] x_j for four vectors at once, over entries begin..end. */
ALWAYS_INLINE void subtract_four(double *y, const double factor[4], const double *const x[4],
                                 int begin, int end)
{
    double a = factor[0], b = factor[1], c = factor[2], d = factor[3];
    for (int i = begin; i < end; i += LANES)
        store(y + i, load(y + i) - a * load(x[0] + i) - b * load(x[1] + i) - c * load(x[2] + i)
                         - d * load(x[3] + i));
}

#endif
