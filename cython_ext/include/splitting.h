/* A stable partition of integers by one bit. No compiler vectorises one, so the loop is written
   over lane operations. A choice of lanes is a mask with one bit for each, and a tally adds up
   the numbers of the chosen lanes. */
#ifndef FASTCOPULA_SPLITTING_H
#define FASTCOPULA_SPLITTING_H

#include "native.h"

/* For each choice among 8 lanes: the shuffles that pack the others and the chosen, and the
   tally. */
static int32_t fc_shuffles[256][2][8];
static int64_t fc_tallies[256];

#if defined(__AVX512F__)
#include <immintrin.h>
typedef __m512i fc_integers, fc_tally;
#define fc_store _mm512_storeu_si512
#define fc_choose(x, bit) _mm512_test_epi32_mask(x, _mm512_set1_epi32((int)(1u << (bit))))
#define fc_pack(x, choice, side) \
    _mm512_maskz_compress_epi32((__mmask16)((side) ? (choice) : ~(choice)), x)
#define fc_count _mm_popcnt_u64
#define fc_add_lanes(tally, choice)                          \
    _mm512_mask_add_epi32(tally, (__mmask16)(choice), tally, \
                          _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0))
#define fc_total(tally) \
    _mm512_reduce_add_epi64(_mm512_add_epi64(_mm512_srli_epi64(tally, 32), \
                                             _mm512_maskz_mov_epi32(0x5555, tally)))
#elif defined(__AVX2__)
#include <immintrin.h>
typedef __m256i fc_integers;
#define fc_store(target, x) _mm256_storeu_si256((__m256i *)(target), x)
#define fc_choose(x, bit)         \
    (unsigned)_mm256_movemask_ps( \
        _mm256_castsi256_ps(_mm256_sllv_epi32(x, _mm256_set1_epi32(31 - (bit)))))
#define fc_pack(x, choice, side) \
    _mm256_permutevar8x32_epi32(x, _mm256_loadu_si256((const __m256i *)fc_shuffles[choice][side]))
#define fc_count _mm_popcnt_u64
#elif defined(__aarch64__)
#include <arm_neon.h>
typedef uint8x16_t fc_integers;
#define fc_store(target, x) vst1q_u8((uint8_t *)(target), x)
#define fc_choose(x, bit) \
    vaddvq_u32(vtstq_u32((uint32x4_t)(x), vdupq_n_u32(1u << (bit))) & ((uint32x4_t){1, 2, 4, 8}))
#define fc_pack(x, choice, side) vqtbl1q_u8(x, (uint8x16_t)vld1q_s32(fc_shuffles[choice][side]))
#define fc_count __builtin_popcountll
#define fc_shuffle_entry(lane) (0x03020100 + 0x04040404 * (lane)) /* NEON shuffles bytes */
#else
typedef int32_t fc_integers;
#define fc_store(target, x) (*(target) = (x))
#define fc_choose(x, bit) ((x) >> (bit) & 1)
#define fc_pack(x, choice, side) (x)
#define fc_count(choice) (choice)
#endif

#ifndef fc_add_lanes
typedef int64_t fc_tally;
#define fc_add_lanes(tally, choice) ((tally) + fc_tallies[choice])
#define fc_total(tally) (tally)
#endif
#ifndef fc_shuffle_entry
#define fc_shuffle_entry(lane) (lane)
#endif

static void fc_prepare_splitting(void) {
    for (int choice = 0; choice < 256; choice++) {
        int filled[2] = {0, 0}, tally = 0;
        for (int lane = 0; lane < 8; lane++) {
            const int side = choice >> lane & 1;
            fc_shuffles[choice][side][filled[side]++] = fc_shuffle_entry(lane);
            tally += side * lane;
        }
        fc_tallies[choice] = tally;
    }
}

/* Move the values that have the bit to `high`, and close up the others. Returns their count, and
   sums the places that they held. Up to 16 values of junk follow them. */
static CYTHON_INLINE Py_ssize_t fc_split(int32_t *values, Py_ssize_t n, int bit, int32_t *high,
                                         int64_t *places) {
    const Py_ssize_t width = sizeof(fc_integers) / sizeof(int32_t), whole = n - n % width;
    int32_t *next = values;
    Py_ssize_t moved = 0, so_far = 0;
    fc_tally tally = {0};
    for (; next < values + whole; next += width) {
        fc_integers x;
        memcpy(&x, next, sizeof x);
        const size_t choice = fc_choose(x, bit);
        fc_store(next - moved, fc_pack(x, choice, 0));
        fc_store(high + moved, fc_pack(x, choice, 1));
        tally = fc_add_lanes(tally, choice);
        moved += fc_count(choice);
        so_far += moved; /* counts each moved value once for every vector from its own on */
    }
    int64_t sum = whole * moved - width * so_far + fc_total(tally);
    for (Py_ssize_t i = whole; i < n; i++) {
        const int32_t x = values[i], chosen = x >> bit & 1;
        values[i - moved] = high[moved] = x;
        sum += i * chosen;
        moved += chosen;
    }
    *places = sum;
    return moved;
}

#endif
