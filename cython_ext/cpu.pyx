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
    #elif defined(__x86_64__)
    #define fc_has __builtin_cpu_supports
    #define fc_has_avx2() (fc_has("avx2") && fc_has("fma") && fc_has("bmi2"))
    #else
    #define fc_has_avx2() 0
    #endif
    """
    bint fc_has_avx2()


def has_avx2():
    """Whether AVX2, FMA and BMI2 instructions may be used."""
    return fc_has_avx2()
