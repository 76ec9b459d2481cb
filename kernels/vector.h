/* The loops that gain from vector instructions, compiled once for each instruction set and chosen
 * at run time. All sets give the same results, bit for bit and in the same order.
 *
 * Outputs need room for VECTOR_SLACK values more than they get, because whole vectors are stored.
 */
#ifndef ROTORLIFE_VECTOR_H
#define ROTORLIFE_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define VECTOR_SLACK 16

typedef struct {
    const char *name;
    /* The first and last of `size` >= 2 samples, and the turning points between them. Returns
     * how many, or -1 if a sample is not finite or equals its neighbour. */
    ptrdiff_t (*turning_points)(const double *samples, ptrdiff_t size, double *points);
    /* Takes out of `size` >= 3 turning points, all at once, every cycle that its own neighbours
     * close. Returns how many; the other points go to `rest`. */
    ptrdiff_t (*take_cycles)(
        const double *points, ptrdiff_t size, double *rest, double *starts, double *ends);
    /* In place: the logarithm of normal positive numbers, and min(exp(x), 1). */
    void (*logarithms)(double *values, ptrdiff_t size);
    void (*exponentials)(double *values, ptrdiff_t size);
} Loops;

static inline uint64_t bits_of(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
static inline double double_of(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

#define JOINED(name, set) name##_##set
#define EXPANDED(name, set) JOINED(name, set)
#define NAMED(name) EXPANDED(name, SET)

/* What a set defines for vector_loops.h:
 *   WIDTH, VECTOR, LOAD   how many doubles a vector holds, its type, and how to read one
 *   ABOVE, APART          a bit for each a > b, and for each a > b or a < b
 *   STORE_CHOSEN          if it has one: stores the values whose bits are set, side by side
 *   FEW                   how many values are copied singly between two branches, at most
 *                         VECTOR_SLACK. Up to 10 of 64, that is quicker than STORE_CHOSEN. */
#define SET portable
#define TARGET
#include "vector_loops.h"

/* Not on Windows: MSVC has no target attributes, and GCC there misaligns wide vectors on the stack. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define VECTOR_X86
#include <immintrin.h>

/* For each mask of four doubles: their halves, the chosen ones first. */
#define PAIR(i) 2 * i, 2 * i + 1
static const int32_t CHOSEN[16][8] = {
    {0}, {PAIR(0)}, {PAIR(1)}, {PAIR(0), PAIR(1)},
    {PAIR(2)}, {PAIR(0), PAIR(2)}, {PAIR(1), PAIR(2)}, {PAIR(0), PAIR(1), PAIR(2)},
    {PAIR(3)}, {PAIR(0), PAIR(3)}, {PAIR(1), PAIR(3)}, {PAIR(0), PAIR(1), PAIR(3)},
    {PAIR(2), PAIR(3)}, {PAIR(0), PAIR(2), PAIR(3)}, {PAIR(1), PAIR(2), PAIR(3)},
    {PAIR(0), PAIR(1), PAIR(2), PAIR(3)},
};

#define SET avx2
#define TARGET __attribute__((target("avx2,bmi,popcnt")))
#define WIDTH 4
#define FEW 10
#define VECTOR __m256d
#define LOAD _mm256_loadu_pd
#define ABOVE(a, b) (unsigned) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ))
#define APART(a, b) (unsigned) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NEQ_OQ))
#define STORE_CHOSEN(to, values, mask) _mm256_storeu_ps((float *) (to), _mm256_permutevar8x32_ps( \
    _mm256_castpd_ps(values), _mm256_loadu_si256((const __m256i *) CHOSEN[mask])))
#include "vector_loops.h"

#define SET avx512
#define TARGET __attribute__((target("avx512f,bmi,popcnt")))
#define WIDTH 8
#define FEW 10
#define VECTOR __m512d
#define LOAD _mm512_loadu_pd
#define ABOVE(a, b) (unsigned) _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ)
#define APART(a, b) (unsigned) _mm512_cmp_pd_mask(a, b, _CMP_NEQ_OQ)
#define STORE_CHOSEN(to, values, mask) _mm512_storeu_pd(to, _mm512_maskz_compress_pd(mask, values))
#include "vector_loops.h"
#endif

/* Every aarch64 processor has NEON. It cannot compress a vector, so the bits choose every value.
 * Eight comparisons are narrowed into one register, as the move to an integer is slow. */
#if defined(__aarch64__) && defined(__GNUC__) && !defined(__AARCH64EB__)
#define VECTOR_NEON
#include <arm_neon.h>

static inline float64x2x4_t neon_load(const double *from) {
    return (float64x2x4_t) {
        {vld1q_f64(from), vld1q_f64(from + 2), vld1q_f64(from + 4), vld1q_f64(from + 6)}};
}

static inline uint16x8_t neon_four(uint64x2_t low, uint64x2_t high) {
    return vreinterpretq_u16_u32(vuzp1q_u32(vreinterpretq_u32_u64(low), vreinterpretq_u32_u64(high)));
}

static inline unsigned neon_above(float64x2x4_t a, float64x2x4_t b) {
    const uint16x8_t weights = {1, 2, 4, 8, 16, 32, 64, 128};
    const uint16x8_t above = vuzp1q_u16(
        neon_four(vcgtq_f64(a.val[0], b.val[0]), vcgtq_f64(a.val[1], b.val[1])),
        neon_four(vcgtq_f64(a.val[2], b.val[2]), vcgtq_f64(a.val[3], b.val[3])));
    return vaddvq_u16(vandq_u16(above, weights));
}

#define SET neon
#define TARGET
#define WIDTH 8
#define FEW 8
#define VECTOR float64x2x4_t
#define LOAD neon_load
#define ABOVE neon_above
#define APART(a, b) (neon_above(a, b) | neon_above(b, a))
#include "vector_loops.h"
#endif

/* The sets that this processor has, slowest first; NULL after the last. */
static inline const Loops *available_loops(int index) {
#ifdef VECTOR_X86
    if (index > 0 && !__builtin_cpu_supports("bmi")) return NULL;
    if (index == 1 && __builtin_cpu_supports("avx2")) return &loops_avx2;
    if (index == 2 && __builtin_cpu_supports("avx512f")) return &loops_avx512;
#endif
#ifdef VECTOR_NEON
    if (index == 1) return &loops_neon;
#endif
    return index == 0 ? &loops_portable : NULL;
}

#endif
