/* The only allocator. An object takes all its memory when it is made, and none in a step. */
#ifndef JMLS_MEMORY_H
#define JMLS_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

typedef struct Block Block;

typedef struct {
    Block *newest;
    bool exhausted; /* some request has failed, and gave NULL */
} Memory;

/* `count` zeroed items, on a cache line's boundary. */
void *take(Memory *memory, size_t count, size_t item_size);

static inline double *take_doubles(Memory *memory, size_t count)
{
    return take(memory, count, sizeof(double));
}

void release_all(Memory *memory);

#endif
