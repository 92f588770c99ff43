/* The whole monitor for three spacecraft, in one static block. docs/monitor.md shows how to build it.
 *
 *     formation_monitor [FLIGHTS]   fly a built-in formation, in which one spacecraft drifts and follows the advice
 *     formation_monitor -           replay a `setup` and then `input` records from standard input, and print every answer
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "colamon.h"

#define CRAFT 3
#define PAIRS (CRAFT * (CRAFT - 1)) /* room for each pair both ways round */
#define NEIGHBOURS (2 * (CRAFT - 1))
#define DEPTH 1     /* enough for a caller that drains the monitor after each estimate */
#define SEGMENTS 30 /* three low orbits with noise */

#define MEAN_MOTION 0.0011 /* rad/s */
#define STEP 60.0          /* s between estimates */
#define STEPS 60

static int64_t block[(COLAMON_MONITOR_BYTES(PAIRS, DEPTH, SEGMENTS)
                      + COLAMON_MONITOR_ADVICE_BYTES(CRAFT, NEIGHBOURS, SEGMENTS) + 7) / 8];

typedef struct {
    colamon_monitor_config config;
    colamon_burner burners[CRAFT];
} setup;

enum { NAV, ACK, TICK, RESET };
typedef struct {
    int64_t kind, id; /* `id` is for ACK */
    double t;         /* for TICK */
    colamon_source source;
    colamon_nav nav;
} input;

static void (*publish)(const colamon_message *);

/* ---- The component: all that flight software needs ---- */

static int start(setup *wanted)
{
    wanted->config.max_pairs = PAIRS;
    wanted->config.depth = DEPTH;
    wanted->config.max_neighbours = NEIGHBOURS;
    wanted->config.options.max_segments = SEGMENTS;
    return colamon_abi_version() == COLAMON_ABI_VERSION && wanted->config.burner_count <= CRAFT
           && colamon_monitor_init(block, sizeof block, &wanted->config, wanted->burners) == COLAMON_STATUS_OK;
}

/* Under the wall clock, `now` is a steady clock's time, and colamon_monitor_advance takes the place of the ticks. */
static void take(const input *in, double now)
{
    static colamon_message message;

    message.kind = COLAMON_KIND_NONE;
    if (in->kind == NAV)
        colamon_monitor_offer(block, &in->source, &in->nav, &message);
    else if (in->kind == ACK)
        colamon_monitor_ack(block, in->id);
    else if (in->kind == TICK)
        colamon_monitor_tick(block, in->t);
    else
        colamon_monitor_reset(block);
    publish(&message);
    do {
        colamon_monitor_next(block, now, &message);
        publish(&message);
    } while (message.pending != COLAMON_PENDING_NONE);
}

/* ---- A replay ---- */

static void print_all(const colamon_message *m)
{
    if (m->kind == COLAMON_KIND_RISK)
        printf("risk %ld %ld %.17g %d %lu %d\n", (long)m->source.chief, (long)m->source.deputy, m->risk.t,
               (int)m->risk.level, (unsigned long)m->risk.flags, (int)m->reason);
    else if (m->kind == COLAMON_KIND_COLA)
        printf("cola %ld %ld %.17g %d %ld\n", (long)m->alert.chief, (long)m->alert.deputy, m->alert.t,
               m->event == COLAMON_EVENT_CLEARED, (long)m->alert.id);
    else if (m->kind == COLAMON_KIND_ADVICE)
        printf("advice %ld %ld %.17g %d %ld %.17g %.17g %.17g\n", (long)m->alert.chief, (long)m->alert.deputy,
               m->advice.t, (int)m->advice.outcome, (long)m->burner, m->advice.dv[0], m->advice.dv[1], m->advice.dv[2]);
    else if (m->kind == COLAMON_KIND_TOCK)
        printf("tock %.17g\n", m->t);
}

static int replay(void)
{
    static setup wanted;
    static input in;

    publish = print_all;
    if (fread(&wanted, sizeof wanted, 1, stdin) != 1 || !start(&wanted))
        return 0;
    while (fread(&in, sizeof in, 1, stdin) == 1)
        take(&in, 0.0);
    return 1;
}

/* ---- A stand-in for three spacecraft and their navigation ---- */

static double truth[CRAFT][6];
static colamon_burn planned; /* the burner's own */
static int64_t burner;       /* -1 while no burn is planned */

static void respond(const colamon_message *m)
{
    const double *dv = m->advice.dv;

    if (m->kind == COLAMON_KIND_COLA && m->event != COLAMON_EVENT_NONE) {
        printf("t = %.0f s: %s for %d and %d, WPC %.2g\n", m->alert.t,
               m->event == COLAMON_EVENT_RAISED ? "raised" : "cleared", (int)m->alert.chief, (int)m->alert.deputy,
               m->alert.wpc);
    } else if (m->kind == COLAMON_KIND_ADVICE && m->advice.outcome == COLAMON_OUTCOME_FOUND && burner < 0) {
        burner = m->burner;
        planned.t = m->advice.t;
        for (int axis = 0; axis < 3; axis++) {
            planned.dv[axis] = dv[axis];
            planned.sigma[axis] = m->advice.sigma;
        }
        printf("spacecraft %d burns %.1f mm/s at t = %.0f s\n", (int)burner,
               1e3 * sqrt(dv[0] * dv[0] + dv[1] * dv[1] + dv[2] * dv[2]), planned.t);
    }
}

/* Clohessy-Wiltshire motion. */
static void coast(double *x, double time)
{
    const double n = MEAN_MOTION, s = sin(n * time), c = cos(n * time);
    const double swing = 3 * x[0] + 2 * x[4] / n, drift = 6 * n * x[0] + 3 * x[4];
    const double next[6] = {x[0] + swing * (1 - c) + x[3] / n * s,
                            x[1] + 2 * swing * s - 2 * x[3] / n * (1 - c) - drift * time,
                            x[2] * c + x[5] / n * s,
                            n * swing * s + x[3] * c,
                            2 * n * swing * c - 2 * x[3] * s - drift,
                            x[5] * c - n * x[2] * s};

    memcpy(x, next, sizeof next);
}

static void navigate(int chief, int deputy, double t, input *in)
{
    colamon_estimate *estimate = &in->nav.estimate;

    memset(in, 0, sizeof *in);
    in->source.chief = chief;
    in->source.deputy = deputy;
    estimate->t = t;
    estimate->mean_motion = MEAN_MOTION;
    estimate->given = COLAMON_GIVEN_MEAN_MOTION | COLAMON_GIVEN_PROCESS_NOISE;
    for (int k = 0; k < 6; k++) {
        estimate->state[k] = truth[deputy][k] - truth[chief][k];
        estimate->cov[k][k] = k < 3 ? 0.02 * 0.02 : 2e-5 * 2e-5;
        in->nav.process_noise[k % 3] = 5e-7;
    }
    if (burner == chief || burner == deputy) {
        estimate->burn_count = 1;
        estimate->burns[0] = planned;
        for (int axis = 0; axis < 3; axis++)
            estimate->burns[0].dv[axis] *= burner == chief ? -1.0 : 1.0;
    }
}

/* Spacecraft 1 is 4 m above spacecraft 0, so it falls back toward it. Spacecraft 2 trails. */
static void fly(void)
{
    static const double at_start[CRAFT][6] = {{0}, {4, 55, 0, 0, -1.5 * MEAN_MOTION * 4, 0}, {0, -150, 0, 0, 0, 0}};
    static input in;

    memcpy(truth, at_start, sizeof truth);
    burner = -1;
    for (int step = 0; step < STEPS; step++) {
        const double t = STEP * step;

        for (int chief = 0; chief < CRAFT; chief++)
            for (int deputy = chief + 1; deputy < CRAFT; deputy++) {
                navigate(chief, deputy, t, &in);
                take(&in, 0.0);
            }
        in.kind = TICK;
        in.t = t;
        take(&in, 0.0);
        if (burner >= 0 && planned.t <= t) {
            for (int axis = 0; axis < 3; axis++)
                truth[burner][3 + axis] += planned.dv[axis];
            burner = -1;
        }
        for (int craft = 0; craft < CRAFT; craft++)
            coast(truth[craft], STEP);
    }
    in.kind = RESET;
    take(&in, 0.0);
}

static int fly_all(long flights)
{
    static setup wanted;
    colamon_health health;

    colamon_default_monitor_config(&wanted.config);
    wanted.config.options.settings.hbr = 10.0;
    wanted.config.options.settings.horizon = 5600.0;
    wanted.config.clock = COLAMON_CLOCK_BUS;
    wanted.config.stale_after = 3.5 * STEP;
    wanted.config.avoid.burn_lead = STEP;
    wanted.config.burner_count = CRAFT;
    for (int rank = 0; rank < CRAFT; rank++)
        wanted.burners[rank].spacecraft = CRAFT - 1 - rank;
    publish = respond;
    if (!start(&wanted))
        return 0;
    for (long flight = 0; flight < flights; flight++)
        fly();
    colamon_monitor_health(block, &health);
    printf("%ld assessed, %ld inconsistent, in a block of %ld bytes\n", (long)health.counts.assessed,
           (long)health.counts.inconsistent, (long)sizeof block);
    return 1;
}

int main(int argc, char **argv)
{
    static char output[BUFSIZ], buffered[BUFSIZ]; /* or the streams would allocate their own */

    setvbuf(stdout, output, _IOLBF, sizeof output);
    setvbuf(stdin, buffered, _IOFBF, sizeof buffered);
    if (argc > 1 && strcmp(argv[1], "-") == 0 ? replay() : fly_all(argc > 1 ? strtol(argv[1], NULL, 10) : 1))
        return EXIT_SUCCESS;
    puts("the core does not match its header, or the configuration is not usable");
    return EXIT_FAILURE;
}
