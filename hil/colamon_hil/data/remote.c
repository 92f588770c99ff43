/* Lets the host call the core on an emulated processor. Requests come on standard input, and each has one answer.
 * All memory that the core is given lies in `arena`, and a pointer travels as an offset into it.
 */
#include <unistd.h>

#include "colamon.h"

enum { WRITE = -1, READ = -2, STACK = -3 }; /* the other operations are the functions of calls.h */

static union {
    unsigned char bytes[ARENA_BYTES];
    double alignment;
} arena;

static struct {
    int64_t operation;
    union {
        int64_t whole;
        double real;
    } arguments[MOST_ARGUMENTS];
} request;

#define WHOLE(k) request.arguments[k].whole
#define REAL(k) request.arguments[k].real
#define POINTER(k) ((void *)(arena.bytes + WHOLE(k)))

long stack_used(void) __attribute__((weak)); /* on a board */

static int transfer(int outward, void *start, size_t count)
{
    for (char *bytes = start; count;) {
        long moved = outward ? write(STDOUT_FILENO, bytes, count) : read(STDIN_FILENO, bytes, count);

        if (moved <= 0)
            return 0;
        bytes += moved;
        count -= (size_t)moved;
    }
    return 1;
}

static int64_t serve(void)
{
    switch (request.operation) {
#include "calls.h"
    case STACK:
        return stack_used ? stack_used() : 0;
    default:
        return transfer(request.operation == READ, POINTER(0), (size_t)WHOLE(1));
    }
}

int main(void)
{
    while (transfer(0, &request, sizeof request)) {
        int64_t answer = serve();

        transfer(1, &answer, sizeof answer);
    }
    return 0;
}
