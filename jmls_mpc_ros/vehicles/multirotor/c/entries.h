/* Single values of a caller's array. */
#ifndef JMLS_ENTRIES_H
#define JMLS_ENTRIES_H

#include "../../../core/c/boundary.h"

static inline double *entry(Stack stack, int i, int j, int k)
{
    return stack.data + i * stack.strides[0] + j * stack.strides[1] + k * stack.strides[2];
}

static inline double at(Stack stack, int i, int j) { return *entry(stack, i, j, 0); }

#endif
