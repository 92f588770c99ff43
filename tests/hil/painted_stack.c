/* Runs each (settings, estimate) record on standard input on a painted stack, and prints the most bytes written. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "colamon.h"

#define PAINT 0xC3

static colamon_settings settings;
static colamon_estimate estimate;
static colamon_risk risk;
static void *workspace;
static unsigned char stack[16 * COLAMON_STACK_BYTES];

static void assess(void)
{
    static colamon_point point;

    point.t = estimate.t;
    colamon_waveform(&settings, &estimate, workspace, colamon_workspace_bytes(&settings), &risk, &point, 1);
}

int main(void)
{
    size_t untouched = 0;

    memset(stack, PAINT, sizeof stack);
    while (fread(&settings, sizeof settings, 1, stdin) && fread(&estimate, sizeof estimate, 1, stdin)) {
        ucontext_t caller, callee;

        workspace = malloc((size_t)colamon_workspace_bytes(&settings));
        getcontext(&callee);
        callee.uc_stack.ss_sp = stack;
        callee.uc_stack.ss_size = sizeof stack;
        callee.uc_link = &caller;
        makecontext(&callee, assess, 0);
        swapcontext(&caller, &callee);
        free(workspace);
        if (risk.status != COLAMON_STATUS_OK)
            return EXIT_FAILURE;
    }
    while (stack[untouched] == PAINT)
        untouched++;
    printf("%zu\n", sizeof stack - untouched);
    return EXIT_SUCCESS;
}
