/* colamon's core inside a flight component, as under cFS or F': static memory, one call at start-up and one for
 * each estimate. docs/c-interface.md shows how to build it.
 *
 *     flight_component [CYCLES]
 *
 * The stand-in for navigation flies a deputy that drifts toward its chief and then burns away, over and over.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "colamon.h"

#define HORIZON 6000 /* s: about one low orbit */
#define MAX_SAMPLES 16384
#define GUARD_BYTES 64
#define GUARD 0xA5

#define MEAN_MOTION 0.0011 /* rad/s */
#define PERIOD 300.0       /* s between estimates */
#define DRIFT_CYCLES 40
#define PASS_CYCLES 50

static colamon_settings settings;
static colamon_trigger trigger; /* one for each pair; they can all share the workspace */
static struct {
    unsigned char before[GUARD_BYTES];
    unsigned char workspace[COLAMON_WORKSPACE_BYTES(HORIZON, MAX_SAMPLES)];
    unsigned char after[GUARD_BYTES];
} memory;

static int component_init(void)
{
    int64_t needed;

    memset(memory.before, GUARD, GUARD_BYTES);
    memset(memory.after, GUARD, GUARD_BYTES);
    if (colamon_abi_version() != COLAMON_ABI_VERSION)
        return 0;
    colamon_default_settings(&settings);
    settings.hbr = 10.0;
    settings.horizon = settings.max_horizon = HORIZON;
    settings.max_samples = MAX_SAMPLES;
    needed = colamon_workspace_bytes(&settings);
    return needed > 0 && needed <= (int64_t)sizeof memory.workspace;
}

/* A refused estimate leaves the level unknown and the trigger as it was. */
static int32_t component_update(const colamon_estimate *estimate, colamon_risk *risk)
{
    colamon_assess(&settings, estimate, memory.workspace, sizeof memory.workspace, risk);
    return colamon_trigger_update(&settings, risk, &trigger);
}

static int guards_intact(void)
{
    for (int i = 0; i < GUARD_BYTES; i++)
        if (memory.before[i] != GUARD || memory.after[i] != GUARD)
            return 0;
    return 1;
}

static void navigate(long cycle, colamon_estimate *estimate)
{
    const long step = cycle % PASS_CYCLES;
    const double height = step < DRIFT_CYCLES ? 4.0 : -4.0; /* m above the chief; a higher orbit falls behind */
    const double drift = -1.5 * MEAN_MOTION * height;
    const double since_turn = PERIOD * (double)(step - DRIFT_CYCLES);

    memset(estimate, 0, sizeof *estimate);
    estimate->t = PERIOD * (double)cycle;
    estimate->state[0] = height;
    estimate->state[1] = 30.0 + drift * since_turn;
    estimate->state[4] = drift;
    for (int axis = 0; axis < 3; axis++) {
        estimate->cov[axis][axis] = 0.05 * 0.05;
        estimate->cov[axis + 3][axis + 3] = 1e-4 * 1e-4;
    }
    estimate->mean_motion = MEAN_MOTION;
    estimate->given = COLAMON_GIVEN_MEAN_MOTION;
}

int main(int argc, char **argv)
{
    static char output[BUFSIZ]; /* or printf would allocate its own */
    const long cycles = argc > 1 ? strtol(argv[1], NULL, 10) : PASS_CYCLES;
    long refused = 0;

    setvbuf(stdout, output, _IOLBF, sizeof output);
    if (!component_init()) {
        puts("the core does not match its header, or the settings are not usable");
        return EXIT_FAILURE;
    }
    for (long cycle = 0; cycle < cycles; cycle++) {
        colamon_estimate estimate;
        colamon_risk risk;
        int32_t event;

        navigate(cycle, &estimate);
        event = component_update(&estimate, &risk);
        refused += risk.status != COLAMON_STATUS_OK;
        if (event == COLAMON_EVENT_RAISED)
            printf("t = %.0f s: raised, WPC %.2g, limit crossed in %.0f s\n", risk.t, risk.wpc, risk.t_limit - risk.t);
        else if (event == COLAMON_EVENT_CLEARED)
            printf("t = %.0f s: cleared\n", risk.t);
    }
    printf("%ld assessments, %ld refused, guard bytes %s\n", cycles, refused, guards_intact() ? "intact" : "DAMAGED");
    return refused == 0 && guards_intact() ? EXIT_SUCCESS : EXIT_FAILURE;
}
