/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) over a block of counters.

   Compilers do not find the widening vector multiply by themselves, so the rounds are written
   over a handful of lane operations. Each 64-bit lane carries one 32-bit word in its low half;
   the high half is junk that the multiply ignores. */
#ifndef FASTCOPULA_PHILOX_H
#define FASTCOPULA_PHILOX_H

#include "native.h"

#if defined(__AVX512F__)
#include <immintrin.h>
typedef __m512i fc_lanes;
#define fc_splat(x) _mm512_set1_epi64((long long)(x))
#define fc_multiply _mm512_mul_epu32
#define fc_xor _mm512_xor_si512 /* compilers fuse two of these into one */
#define fc_high(x) _mm512_shuffle_epi32(x, _MM_PERM_CDAB)
#define fc_join(low, high) _mm512_mask_shuffle_epi32(low, 0xAAAA, high, _MM_PERM_CDAB)
#elif defined(__AVX2__)
#include <immintrin.h>
typedef __m256i fc_lanes;
#define fc_splat(x) _mm256_set1_epi64x((long long)(x))
#define fc_multiply _mm256_mul_epu32
#define fc_xor _mm256_xor_si256
#define fc_high(x) _mm256_shuffle_epi32(x, 0xB1)
#define fc_join(low, high) _mm256_blend_epi32(low, fc_high(high), 0xAA)
#elif defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
typedef __m128i fc_lanes;
#define fc_splat(x) _mm_set1_epi64x((long long)(x))
#define fc_multiply _mm_mul_epu32
#define fc_xor _mm_xor_si128
#define fc_high(x) _mm_shuffle_epi32(x, 0xB1)
#define fc_join(low, high) \
    _mm_unpacklo_epi32(_mm_shuffle_epi32(low, 0x08), _mm_shuffle_epi32(high, 0x08))
#elif defined(__aarch64__)
#include <arm_neon.h>
typedef uint64x2_t fc_lanes;
#define fc_splat vdupq_n_u64
#define fc_multiply(a, b) vmull_u32(vmovn_u64(a), vmovn_u64(b))
#define fc_xor veorq_u64
#define fc_high(x) vshrq_n_u64(x, 32)
#define fc_join(low, high) vsliq_n_u64(low, high, 32)
#else
typedef uint64_t fc_lanes;
#define fc_splat(x) ((uint64_t)(x))
#define fc_multiply(a, b) ((uint64_t)(uint32_t)(a) * (uint32_t)(b))
#define fc_xor(a, b) ((a) ^ (b))
#define fc_high(x) ((x) >> 32)
#define fc_join(low, high) ((uint32_t)(low) | (high) << 32)
#endif

#define FC_WIDTH ((int)(sizeof(fc_lanes) / sizeof(uint64_t)))
#define FC_CHAINS 2 /* independent vectors in flight, to hide the multiply's latency */

/* Encrypt the 128-bit counters (low[i], high) into (first[i], second[i]), least significant
   word first. The three arrays must have room for n rounded up to a multiple of 16. */
static inline void fc_philox(uint64_t key, const uint64_t *low, uint64_t high,
                             uint64_t *first, uint64_t *second, Py_ssize_t n) {
    const fc_lanes m0 = fc_splat(0xD2511F53u), m1 = fc_splat(0xCD9E8D57u);
    fc_lanes k0[10], k1[10];
    FC_UNROLLED
    for (uint32_t round = 0; round < 10; round++) {
        k0[round] = fc_splat((uint32_t)key + round * 0x9E3779B9u);
        k1[round] = fc_splat((uint32_t)(key >> 32) + round * 0xBB67AE85u);
    }
    for (Py_ssize_t i = 0; i < n; i += FC_CHAINS * FC_WIDTH) {
        fc_lanes c0[FC_CHAINS], c1[FC_CHAINS], c2[FC_CHAINS], c3[FC_CHAINS];
        FC_UNROLLED
        for (int j = 0; j < FC_CHAINS; j++) {
            memcpy(&c0[j], low + i + j * FC_WIDTH, sizeof(fc_lanes));
            c1[j] = fc_high(c0[j]);
            c2[j] = fc_splat(high);
            c3[j] = fc_splat(high >> 32);
        }
        FC_UNROLLED
        for (int round = 0; round < 10; round++) {
            FC_UNROLLED
            for (int j = 0; j < FC_CHAINS; j++) {
                fc_lanes p0 = fc_multiply(c0[j], m0), p1 = fc_multiply(c2[j], m1);
                c0[j] = fc_xor(fc_high(p1), fc_xor(c1[j], k0[round]));
                c2[j] = fc_xor(fc_high(p0), fc_xor(c3[j], k1[round]));
                c1[j] = p1;
                c3[j] = p0;
            }
        }
        FC_UNROLLED
        for (int j = 0; j < FC_CHAINS; j++) {
            fc_lanes a = fc_join(c0[j], c1[j]), b = fc_join(c2[j], c3[j]);
            memcpy(first + i + j * FC_WIDTH, &a, sizeof a);
            memcpy(second + i + j * FC_WIDTH, &b, sizeof b);
        }
    }
}

#endif
