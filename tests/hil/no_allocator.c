/* Linked into a program, this replaces the allocator for the program and all its libraries: any use of it is fatal. */
#include <unistd.h>

#define FORBID(name)                                                                                                  \
    void name(void)                                                                                                   \
    {                                                                                                                 \
        _exit(write(2, #name, sizeof #name - 1) < 0 ? 98 : 99);                                                       \
    }

FORBID(malloc)
FORBID(calloc)
FORBID(realloc)
FORBID(aligned_alloc)
FORBID(memalign)
FORBID(posix_memalign)
FORBID(valloc)
FORBID(mmap)
