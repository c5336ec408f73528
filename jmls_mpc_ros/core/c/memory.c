#include "memory.h"

#include <stdint.h>
#include <stdlib.h>

/* Slack for alignment would hide a short overrun from the address sanitizer. */
#ifdef __SANITIZE_ADDRESS__
enum { ALIGNMENT = 1 };
#else
enum { ALIGNMENT = 64 };
#endif

/* This much of a block is touched at once, so that a step meets no page fault. The rest of a large
 * block is room for a worst case, and takes no memory until it is used. */
enum { TOUCHED_BYTES = 2 << 20, PAGE_BYTES = 4096 };

struct Block {
    Block *older;
};

void *take(Memory *memory, size_t count, size_t item_size)
{
    size_t bytes = count * item_size;
    Block *block = NULL;
    if (count <= SIZE_MAX / 2 / item_size)
        block = calloc(1, sizeof(Block) + ALIGNMENT - 1 + bytes);
    if (!block) {
        memory->exhausted = true;
        return NULL;
    }
    block->older = memory->newest;
    memory->newest = block;

    char *start = (char *)(block + 1);
    start += -(uintptr_t)start % ALIGNMENT;
    for (size_t offset = 0; offset < bytes && offset < TOUCHED_BYTES; offset += PAGE_BYTES)
        ((volatile char *)start)[offset] = 0;
    return start;
}

void release_all(Memory *memory)
{
    while (memory->newest) {
        Block *block = memory->newest;
        memory->newest = block->older;
        free(block);
    }
}
