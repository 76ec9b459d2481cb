/* The loops of vector.h for one instruction set. Where it has a WIDTH, the comparisons of 64 values
 * make one word of bits, and the bits choose what is kept. Single vectors follow, and the portable
 * code takes what is left. */

#ifdef WIDTH
/* `span`, a multiple of WIDTH up to 64, is a constant wherever these are used. */
#define SPANNED TARGET static inline __attribute__((always_inline))
#define BITS(span) (~0ull >> (64 - (span)))

/* Copies those of `span` values whose bit is set, and returns how many. */
SPANNED ptrdiff_t NAMED(choose)(double *to, const double *from, uint64_t bits, int span) {
    const int count = __builtin_popcountll(bits);
#ifdef STORE_CHOSEN
    if (span == WIDTH || count > FEW) {
#pragma GCC unroll 16
        for (int j = 0; j < span; j += WIDTH, bits >>= WIDTH) {
            const unsigned mask = bits & BITS(WIDTH);
            STORE_CHOSEN(to, LOAD(from + j), mask);
            to += __builtin_popcount(mask);
        }
        return count;
    }
#endif
    /* FEW at a time, needed or not, so that the branch is predictable. */
    do {
#pragma GCC unroll 16
        for (int j = 0; j < FEW; j++, bits &= bits - 1)
            *to++ = from[__builtin_ctzll(bits | 1ull << (span - 1))];
    } while (bits);
    return count;
}

/* A bit for each of `span` samples after which the signal rises. `moving` loses a bit if it
 * neither rises nor falls after one. */
SPANNED uint64_t NAMED(rises)(const double *samples, int span, unsigned *moving) {
    uint64_t rises = 0;
#pragma GCC unroll 16
    for (int j = 0; j < span; j += WIDTH) {
        /* A block ahead, so that the memory works on while the cycles are taken out. */
        if (j % 8 == 0) __builtin_prefetch((const void *) ((uintptr_t) (samples + j) + 16384));
        VECTOR here = LOAD(samples + j), next = LOAD(samples + j + 1);
        rises |= (uint64_t) ABOVE(next, here) << j;
        *moving &= APART(next, here);
    }
    return rises;
}

/* A bit for each of `span` points that starts a cycle. The first is a peak if `sign` is 1. */
SPANNED uint64_t NAMED(closed)(const double *points, int span, double sign) {
    const uint64_t peaks = sign > 0 ? 0x5555555555555555 : 0xaaaaaaaaaaaaaaaa;
    uint64_t above = 0, below = 0;
#pragma GCC unroll 16
    for (int j = 0; j < span; j += WIDTH) {
        VECTOR a = LOAD(points + j - 1), c = LOAD(points + j + 1);
        above |= (uint64_t) ABOVE(c, a) << j;
        below |= (uint64_t) ABOVE(a, c) << j;
    }
    const uint64_t inside = (peaks & above) | (~peaks & below);
    const uint64_t beyond = sign * points[span + 1] > sign * points[span - 1];
    return inside & ~(inside >> 1 | beyond << (span - 1));
}
#endif

TARGET static ptrdiff_t NAMED(turning_points)(
    const double *__restrict samples, ptrdiff_t size, double *__restrict points
) {
    ptrdiff_t i = 1, found = 1;
    unsigned rose = samples[1] > samples[0], sound = rose | (samples[1] < samples[0]);
    points[0] = samples[0];
#ifdef WIDTH
    unsigned moving = BITS(WIDTH);
#pragma GCC unroll 2
    for (int pass = 0; pass < 2; pass++) {
        const int span = pass ? WIDTH : 64;
        for (; i + span < size; i += span) {
            const uint64_t rises = NAMED(rises)(samples + i, span, &moving);
            const uint64_t turns = (rises ^ (rises << 1 | rose)) & BITS(span);
            rose = rises >> (span - 1);
            found += NAMED(choose)(points + found, samples + i, turns, span);
        }
    }
    sound &= moving == BITS(WIDTH);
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
 * cycles share a point, and each runs the way that the stack would give it. That d reaches b is
 * to say that it does not lie strictly inside b: one comparison a point serves for both. */
TARGET static ptrdiff_t NAMED(take_cycles)(
    const double *__restrict points, ptrdiff_t size,
    double *__restrict rest, double *__restrict starts, double *__restrict ends
) {
    ptrdiff_t i = 1, kept = 1, taken = 0;
    unsigned ends_one = 0;
    double sign = points[1] > points[0] ? 1 : -1;
    rest[0] = points[0];
#ifdef WIDTH
#pragma GCC unroll 2
    for (int pass = 0; pass < 2; pass++) {
        const int span = pass ? WIDTH : 64;
        for (; i + span + 1 < size; i += span) {
            const uint64_t closed = NAMED(closed)(points + i, span, sign);
            const uint64_t stays = ~(closed | closed << 1 | ends_one) & BITS(span);
            ends_one = closed >> (span - 1);
            NAMED(choose)(starts + taken, points + i, closed, span);
            taken += NAMED(choose)(ends + taken, points + i + 1, closed, span);
            kept += NAMED(choose)(rest + kept, points + i, stays, span);
        }
    }
#endif
    unsigned inside = sign * points[i + 1] > sign * points[i - 1];
    for (; i + 2 < size; i++) {
        sign = -sign;
        const unsigned next = sign * points[i + 2] > sign * points[i], closed = inside & !next;
        starts[taken] = rest[kept] = points[i];
        ends[taken] = points[i + 1];
        taken += closed;
        kept += !(closed | ends_one);
        ends_one = closed;
        inside = next;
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
#undef APART
#undef FEW
#undef STORE_CHOSEN
