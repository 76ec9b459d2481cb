/* Every instruction set of this processor against the portable path, bit for bit, and the portable
 * path against the plain definitions. It needs no Python, so `make aarch64` can run it under
 * emulation. It prints each set's name and a checksum of all its results. */
#include <stdio.h>
#include <stdlib.h>

#include "vector.h"

enum { MOST = 2049, ROOM = MOST + 2 * VECTOR_SLACK, SHAPES = 9, UNTOUCHED = 0x5a };

typedef struct {
    ptrdiff_t found, taken;
    double points[ROOM], rest[ROOM], starts[ROOM], ends[ROOM], logs[ROOM], powers[ROOM];
} Results;

static const char *set;
static int shape;
static ptrdiff_t size;
static uint64_t checksum;

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "%s, shape %d, %td samples: %s\n", set, shape, size, what);
    exit(1);
}

static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005 + 1442695040888963407;
    return (*state >> 11) * 0x1p-52 - 1;
}

static void make_signal(double *x) {
    const double flaws[] = {NAN, INFINITY, -INFINITY};
    uint64_t state = size * SHAPES + shape;
    double level = 0, slope = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        const double noise = uniform(&state), side = i % 2 ? 1 : -1;
        slope = 0.95 * slope + noise - 0.08 * level;
        level += slope;
        /* Noise; smooth; equal peaks; dying and swelling; subnormal; without a turn. */
        const double sound[] = {
            noise, level, side * floor(2.5 + noise), side * (1 + llabs(i - size / 2)),
            side * 1e-320 * (2 + noise), i,
        };
        x[i] = sound[shape < 6 ? shape : shape % 2];
    }
    /* The last three shapes have one flaw. */
    const ptrdiff_t place = (1 + uniform(&state)) / 2 * size;
    if (shape == 6 || shape == 7) x[place] = flaws[size % 3];
    if (shape == 8) x[place] = x[place ? place - 1 : 1];
}

static void keep(const double *values, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        checksum = (checksum ^ bits_of(values[i])) * 0x100000001b3;
        checksum ^= checksum >> 32;
    }
    const unsigned char *after = (const unsigned char *) (values + count + VECTOR_SLACK);
    for (size_t i = 0; i < VECTOR_SLACK * sizeof(double); i++)
        require(after[i] == UNTOUCHED, "wrote beyond the slack");
}

static void run(const Loops *loops, const double *x, Results *r) {
    memset(r, UNTOUCHED, sizeof *r);
    r->found = loops->turning_points(x, size, r->points);
    r->taken = r->found < 3 ? -1 : loops->take_cycles(r->points, r->found, r->rest, r->starts, r->ends);
    if (r->found < 0) return;
    keep(r->points, r->found);
    if (r->taken >= 0) {
        keep(r->starts, r->taken);
        keep(r->ends, r->taken);
        keep(r->rest, r->found - 2 * r->taken);
    }
    for (ptrdiff_t i = 0; i < size; i++) r->logs[i] = fabs(x[i]) + 1e-300, r->powers[i] = x[i];
    loops->logarithms(r->logs, size);
    loops->exponentials(r->powers, size);
    keep(r->logs, size);
    keep(r->powers, size);
}

static void check_definitions(const double *x, const Results *r) {
    require((r->found < 0) == (shape >= 6), "a flaw is missed, or a sound signal refused");
    if (r->found < 0) return;
    ptrdiff_t found = 0, taken = 0, kept = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        if (i == 0 || i == size - 1 || (x[i] > x[i - 1]) == (x[i] > x[i + 1]))
            require(r->points[found++] == x[i], "a turning point is wrong");
        const double logarithm = log(fabs(x[i]) + 1e-300), power = exp(fmin(x[i], 0));
        require(fabs(r->logs[i] - logarithm) <= 1e-14 * fabs(logarithm), "a logarithm is wrong");
        require(fabs(r->powers[i] - power) <= 1e-14 * power + 1e-300, "an exponential is wrong");
    }
    require(found == r->found, "the number of turning points is wrong");
    if (r->taken < 0) return;
    for (ptrdiff_t i = 0; i < found; i++) {
        const double *p = r->points + i;
        if (i > 0 && i + 2 < found
            && (p[0] > p[1] ? p[1] > p[-1] && p[2] >= p[0] : p[1] < p[-1] && p[2] <= p[0])) {
            require(r->starts[taken] == p[0] && r->ends[taken] == p[1], "a cycle is wrong");
            taken++, i++;
        } else {
            require(r->rest[kept++] == p[0], "a point that is left is wrong");
        }
    }
    require(taken == r->taken, "the number of cycles is wrong");
}

int main(void) {
    static Results results;
    uint64_t portable = 0;
    for (int index = 0; available_loops(index); index++) {
        set = available_loops(index)->name, checksum = 0;
        for (size = 2; size <= MOST; size += size < 300 ? 1 : 53) {
            for (shape = 0; shape < SHAPES; shape++) {
                double *x = malloc(size * sizeof *x);
                make_signal(x);
                run(available_loops(index), x, &results);
                check_definitions(x, &results);
                free(x);
            }
        }
        printf("%s %016llx\n", set, (unsigned long long) checksum);
        if (index == 0) portable = checksum;
        require(checksum == portable, "the results differ from the portable path's");
    }
    return 0;
}
