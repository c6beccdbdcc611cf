"""What this processor and operating system can run. Built for the baseline only."""

cdef extern from *:
    """
    #if defined(_M_X64)
    #include <intrin.h>
    static int fc_has_avx2(void) {
        const int fma_popcnt_osxsave_avx = 1 << 12 | 1 << 23 | 1 << 27 | 1 << 28;
        const int bmi1_avx2_bmi2 = 1 << 3 | 1 << 5 | 1 << 8, lzcnt = 1 << 5;
        int leaf[4];
        __cpuid(leaf, 0);
        if (leaf[0] < 7) return 0;
        __cpuid(leaf, 1);
        if ((leaf[2] & fma_popcnt_osxsave_avx) != fma_popcnt_osxsave_avx) return 0;
        if ((_xgetbv(0) & 6) != 6) return 0;
        __cpuid(leaf, (int)0x80000001);  /* /arch:AVX2 lets MSVC use LZCNT too */
        if (!(leaf[2] & lzcnt)) return 0;
        __cpuidex(leaf, 7, 0);
        return (leaf[1] & bmi1_avx2_bmi2) == bmi1_avx2_bmi2;
    }
    static int fc_has_avx512(void) {
        const unsigned f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
        int leaf[4];
        __cpuidex(leaf, 7, 0);
        return (leaf[1] & f_dq_cd_bw_vl) == f_dq_cd_bw_vl && (_xgetbv(0) & 0xE6) == 0xE6;
    }
    #elif defined(__x86_64__)
    #define fc_has __builtin_cpu_supports
    static int fc_has_avx2(void) {
        return fc_has("avx2") && fc_has("fma") && fc_has("popcnt")
            && fc_has("bmi") && fc_has("bmi2");
    }
    static int fc_has_avx512(void) {
        return fc_has("avx512f") && fc_has("avx512bw") && fc_has("avx512dq") && fc_has("avx512vl");
    }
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
