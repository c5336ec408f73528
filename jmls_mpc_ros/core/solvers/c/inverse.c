#include "inverse.h"

void inverse_create(Inverse *inverse, int capacity, Memory *memory)
{
    size_t room = inverse_room(capacity), fours = room / 4;
    *inverse = (Inverse){.capacity = capacity};
    inverse->rows = take_doubles(memory, 8 * fours * (fours + 3));
    inverse->weights = take_doubles(memory, room);
    inverse->scratch = take_doubles(memory, room);
}

ALWAYS_INLINE void four_rows(const double *out[4], const Inverse *inverse, int first)
{
    out[0] = inverse_row(inverse, first);
    for (int i = 1; i < 4; i++)
        out[i] = out[i - 1] + first + 8;
}

/* out = sign S^-1 x. Each four rows are used twice while they are in the cache. */
ALWAYS_INLINE double solve_with_sign(const Inverse *inverse, double *out, const double *x,
                                     double sign)
{
    double energy = 0;
    set_zero(out, padded(inverse->size));
    for (int first = 0; first < inverse->size; first += 4) {
        const double *rows[4];
        double y[4], factors[4];
        four_rows(rows, inverse, first);
        dot_four(y, rows, x, 0, first + 4);
        for (int i = 0; i < 4; i++)
            factors[i] = -sign * inverse->weights[first + i] * y[i];
        energy -=
            sign
            * ((factors[0] * y[0] + factors[1] * y[1]) + (factors[2] * y[2] + factors[3] * y[3]));
        subtract_four(out, factors, rows, 0, first + 4);
    }
    return energy;
}

double inverse_solve(const Inverse *inverse, double *out, const double *x)
{
    return solve_with_sign(inverse, out, x, 1.0);
}

/* t = [-S^-1 row; 1], and the pivot is diagonal - row' S^-1 row. */
double inverse_append(Inverse *inverse, const double *row, double diagonal, double least_pivot)
{
    int size = inverse->size;
    double *t = inverse_row(inverse, size);
    double pivot =
        larger(diagonal - solve_with_sign(inverse, inverse->scratch, row, -1.0), least_pivot);
    if (size % 4 == 0) { /* the rest of these four rows are read too */
        set_zero(t, 4 * (size + 8));
        set_zero(inverse->weights + size, 4);
    }
    copy(t, inverse->scratch, padded(size));
    t[size] = 1.0;
    inverse->weights[inverse->size++] = 1 / pivot;
    return pivot;
}

/* Rotations without square roots (Gentleman, 1973) gather column `index` of T into one row w,
 * which is then dropped. Each later row t, with p its entry in that column, becomes t - p w. */
const double *inverse_remove(Inverse *inverse, int index)
{
    int size = inverse->size, split = rounded_down(index);
    double *w = inverse->scratch, gathered = inverse->weights[index];
    set_zero(w, padded(size));
    copy(w, inverse_row(inverse, index), index);
    LaneMask before[4 / LANES];
    for (int i = 0; i < 4; i++)
        before[i / LANES][i % LANES] = split + i < index ? -1 : 0;

    for (int i = index + 1; i < size; i++) {
        const double *from = inverse_row(inverse, i);
        double *to = inverse_row(inverse, i - 1), p = from[index], weight = inverse->weights[i];
        double total = gathered + weight * p * p, share = 1 / total;
        double kept = gathered * share, gained = weight * p * share;
        inverse->weights[i - 1] = weight * kept;
        gathered = total;
#define ROTATE(entries)                                                                            \
    do {                                                                                           \
        Vector t = (entries), old = load(w + j);                                                   \
        store(to + j, t - p * old);                                                                \
        store(w + j, kept * old + gained * t);                                                     \
    } while (0)
        int j = 0;
        for (; j < split; j += LANES)
            ROTATE(load(from + j));
        for (int part = 0; part < 4 / LANES; part++, j += LANES)
            ROTATE(choose(before[part], load(from + j), load(from + j + 1)));
        for (; j < padded(i); j += LANES)
            ROTATE(load(from + j + 1));
    }
    inverse->size--;
    set_zero(inverse_row(inverse, size - 1), padded(size));
    inverse->weights[size - 1] = 0;
    return w;
}

void inverse_forward(const Inverse *inverse, double *out, const double *x, int first)
{
    for (int block = first; block < inverse->size; block += 4) {
        const double *rows[4];
        four_rows(rows, inverse, block);
        dot_four(out + block, rows, x, first, block + 4);
    }
}

void inverse_backward_negated(const Inverse *inverse, double *out, const double *x)
{
    set_zero(out, padded(inverse->size));
    for (int first = 0; first < inverse->size; first += 4) {
        const double *rows[4];
        four_rows(rows, inverse, first);
        subtract_four(out, x + first, rows, 0, first + 4);
    }
}
