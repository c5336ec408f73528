/* A caller's array, as up to four axes with any strides. An axis that repeats has stride 0. */
#ifndef JMLS_STACK_H
#define JMLS_STACK_H

#include "matrix.h"

typedef struct {
    double *data;
    ptrdiff_t strides[4]; /* in doubles */
} Stack;

/* The part at one index of the first axis. */
ALWAYS_INLINE Stack stack_at(Stack stack, int index)
{
    const ptrdiff_t *strides = stack.strides;
    return (Stack){stack.data + index * strides[0], {strides[1], strides[2], strides[3], 0}};
}

ALWAYS_INLINE Stack stack_transposed(Stack stack)
{
    return (Stack){stack.data, {stack.strides[1], stack.strides[0], 0, 0}};
}

ALWAYS_INLINE bool stack_repeats(Stack stack, int axis) { return stack.strides[axis] == 0; }

ALWAYS_INLINE void read_vector(double *to, Stack from, int size)
{
    if (from.strides[0] == 1) /* apart, so that it is vectorised */
        for (int i = 0; i < size; i++)
            to[i] = from.data[i];
    else
        for (int i = 0; i < size; i++)
            to[i] = from.data[i * from.strides[0]];
}

ALWAYS_INLINE void write_vector(Stack to, const double *from, int size)
{
    if (to.strides[0] == 1)
        for (int i = 0; i < size; i++)
            to.data[i] = from[i];
    else
        for (int i = 0; i < size; i++)
            to.data[i * to.strides[0]] = from[i];
}

ALWAYS_INLINE void read_matrix(Matrix to, Stack from, int rows, int columns)
{
    for (int j = 0; j < columns; j++)
        read_vector(column(to, j), stack_at(stack_transposed(from), j), rows);
}

ALWAYS_INLINE bool equals_matrix(Matrix one, Stack other, int rows, int columns)
{
    for (int j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++)
            if (column(one, j)[i] != other.data[i * other.strides[0] + j * other.strides[1]])
                return false;
    return true;
}

ALWAYS_INLINE void write_matrix(Stack to, Matrix from, int rows, int columns)
{
    for (int j = 0; j < columns; j++)
        write_vector(stack_at(stack_transposed(to), j), column(from, j), rows);
}

#endif
