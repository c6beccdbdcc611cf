"""What this processor and operating system can run. Built for the baseline only."""

cdef extern from *:
    """
    #if defined(_M_X64)
    #include <intrin.h>
    static int fc_has_avx2(void) {
        const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
        int leaf[4];
        __cpuid(leaf, 0);
        if (leaf[0] < 7) return 0;
        __cpuid(leaf, 1);
        if ((leaf[2] & fma_osxsave_avx) != fma_osxsave_avx || (_xgetbv(0) & 6) != 6) return 0;
        __cpuidex(leaf, 7, 0);
        return leaf[1] >> 5 & leaf[1] >> 8 & 1;
    }
    static int fc_has_avx512(void) {
        const unsigned f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
        int leaf[4];
        __cpuidex(leaf, 7, 0);
        return (leaf[1] & f_dq_cd_bw_vl) == f_dq_cd_bw_vl && (_xgetbv(0) & 0xE6) == 0xE6;
    }
    #elif defined(__x86_64__)
    #define fc_has __builtin_cpu_supports
    #define fc_has_avx2() (fc_has("avx2") && fc_has("fma") && fc_has("bmi2"))
    #define fc_has_avx512() (fc_has("avx512bw") && fc_has("avx512dq") && fc_has("avx512vl"))
    #else
    #define fc_has_avx2() 0
    #define fc_has_avx512() 0
    #endif
    """
    bint fc_has_avx2()
    bint fc_has_avx512()


def instruction_sets():
    """The builds whose instructions may be used, best last."""
    if not fc_has_avx2():
        return ["baseline"]
    return ["baseline", "avx2", "avx512"] if fc_has_avx512() else ["baseline", "avx2"]
