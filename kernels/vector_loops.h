/* The loops of vector.h for one instruction set. Where it has a WIDTH, whole vectors go first and
 * the portable code takes what is left. Nothing branches on the data. */

TARGET static ptrdiff_t NAMED(turning_points)(
    const double *__restrict samples, ptrdiff_t size, double *__restrict points
) {
    ptrdiff_t i = 1, found = 1;
    unsigned rose = samples[1] > samples[0], sound = rose | (samples[1] < samples[0]);
    points[0] = samples[0];
#ifdef WIDTH
    unsigned moving = (1u << WIDTH) - 1;
#pragma GCC unroll 2
    for (; i + WIDTH < size; i += WIDTH) {
        __builtin_prefetch((const void *) ((uintptr_t) (samples + i) + 2048));
        VECTOR here = LOAD(samples + i), next = LOAD(samples + i + 1);
        unsigned rises = ABOVE(next, here);
        unsigned turns = (rises ^ (rises << 1 | rose)) & ((1u << WIDTH) - 1);
        moving &= rises | ABOVE(here, next);
        rose = rises >> (WIDTH - 1);
        STORE_CHOSEN(points + found, here, turns);
        found += __builtin_popcount(turns);
    }
    sound &= moving == (1u << WIDTH) - 1;
#endif
#pragma GCC unroll 4
    for (; i + 1 < size; i++) {
        double here = samples[i], next = samples[i + 1];
        unsigned rises = next > here;
        sound &= rises | (next < here);
        points[found] = here;
        found += rises ^ rose;
        rose = rises;
    }
    points[found++] = samples[size - 1];
    /* Any infinity is among the points, and only its exponent carries into the top bit. */
    uint64_t carried = 0;
    for (i = 0; i < found; i++) carried |= (bits_of(points[i]) & bits_of(INFINITY)) + (1ull << 52);
    return sound && !(carried >> 63) ? found : -1;
}

/* The four-point rule of stack.pxd for a, b, c, d, but c must lie strictly inside a. So no two
 * cycles share a point, and each runs the way that the stack would give it. */
TARGET static ptrdiff_t NAMED(take_cycles)(
    const double *__restrict points, ptrdiff_t size,
    double *__restrict rest, double *__restrict starts, double *__restrict ends
) {
    ptrdiff_t i = 1, kept = 1, taken = 0;
    unsigned ends_one = 0;
    rest[0] = points[0];
#ifdef WIDTH
    const unsigned all = (1u << WIDTH) - 1, peaks = all & (points[1] > points[0] ? 0x55 : 0xaa);
    for (; i + WIDTH + 1 < size; i += WIDTH) {
        VECTOR a = LOAD(points + i - 1), b = LOAD(points + i);
        VECTOR c = LOAD(points + i + 1), d = LOAD(points + i + 2);
        unsigned closed = (peaks & ABOVE(c, a) & ~ABOVE(b, d)) | (~peaks & ABOVE(a, c) & ~ABOVE(d, b));
        unsigned stays = all & ~(closed | closed << 1 | ends_one);
        ends_one = closed >> (WIDTH - 1);
        STORE_CHOSEN(starts + taken, b, closed);
        STORE_CHOSEN(ends + taken, c, closed);
        STORE_CHOSEN(rest + kept, b, stays);
        taken += __builtin_popcount(closed);
        kept += __builtin_popcount(stays);
    }
#endif
    double sign = points[i] > points[i - 1] ? 1 : -1;
    for (; i + 2 < size; i++, sign = -sign) {
        double a = points[i - 1], b = points[i], c = points[i + 1], d = points[i + 2];
        unsigned closed = (sign * c > sign * a) & (sign * d >= sign * b);
        starts[taken] = rest[kept] = b;
        ends[taken] = c;
        taken += closed;
        kept += !(closed | ends_one);
        ends_one = closed;
    }
    for (i += ends_one; i < size; i++) rest[kept++] = points[i];
    return taken;
}

/* The compiler vectorises these two, which it cannot do with libm's. Both are good to 1e-15. */

TARGET static void NAMED(logarithms)(double *values, ptrdiff_t size) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    for (ptrdiff_t i = 0; i < size; i++) {
        /* x = 2^k · m, with m from √½ to √2; and ln m = 2 artanh((m − 1) / (m + 1)). */
        uint64_t bits = bits_of(values[i]) + (one - root_half);
        double k = double_of(0x4330000000000000 | bits >> 52) - (0x1p52 + 1023);
        double m = double_of((bits & 0xfffffffffffff) + root_half);
        double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
        double low = (2 + z * (2. / 3)) + z2 * (2. / 5 + z * (2. / 7));
        double high = (2. / 9 + z * (2. / 11)) + z2 * (2. / 13 + z * (2. / 15));
        values[i] = k * M_LN2 + s * (low + z4 * (high + z4 * (2. / 17 + z * (2. / 19))));
    }
}

TARGET static void NAMED(exponentials)(double *values, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) {
        /* Below -700 the result would be subnormal; that much damage is none. */
        double x = values[i] < 0 ? values[i] : 0;
        x = x > -700 ? x : -700;
        double shifted = x * M_LOG2E + 0x1.8p52, k = shifted - 0x1.8p52;
        double r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33, r2 = r * r, r4 = r2 * r2;
        double low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
        double middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
        double high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
        double power = double_of((bits_of(shifted) + 1023) << 52);
        values[i] = power * (low + r4 * (middle + r4 * (high + r4 * (1. / 479001600))));
    }
}

#define QUOTED(set) #set
#define TEXT(set) QUOTED(set)
static const Loops NAMED(loops) = {
    TEXT(SET), NAMED(turning_points), NAMED(take_cycles), NAMED(logarithms), NAMED(exponentials),
};

#undef SET
#undef TARGET
#undef WIDTH
#undef VECTOR
#undef LOAD
#undef ABOVE
#undef STORE_CHOSEN
