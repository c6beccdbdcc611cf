"""Elementary functions without branches or tables, so that loops over them vectorise.

Each is within 3 ULP. The coefficients come from tools/fit_polynomials.py.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_LN2, M_LOG2E, M_SQRT1_2, NAN, fabs
from libc.stdint cimport uint64_t

from blocks cimport BLOCK


cdef extern from "native.h" nogil:
    uint64_t bits "fc_bits" (double x)
    double from_bits "fc_from_bits" (uint64_t word)
    double madd "fc_madd" (double a, double b, double c)  # a b + c, fused where the CPU can


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    """Limit x to [low, high]. NaN passes through."""
    return smaller(high, larger(low, x))


cdef inline double nearest_integer(double x) noexcept nogil:
    """Round |x| < 2^51. SSE2 has no instruction for it, but adding 1.5 * 2^52 drops fractions."""
    return (x + 6755399441055744.0) - 6755399441055744.0


cdef inline double fraction(uint64_t word) noexcept nogil:
    """The number in [1, 2) whose fraction is the top 52 bits of the word."""
    return from_bits((word >> 12) | bits(1.0))


cdef inline double cubic(double x, double a, double b, double c, double d) noexcept nogil:
    """a + b x + c x^2 + d x^3 by Estrin's scheme, whose halves run side by side."""
    return madd(x * x, madd(x, d, c), madd(x, b, a))


# Exponentials: e^x = 2^k (1 + q), with q = expm1(x - k log 2).

cdef inline double _rounded_log2(double x) noexcept nogil:
    """1.5 * 2^52 + 1023 + k. Its low bits are the exponent field of 2^k."""
    return madd(x, M_LOG2E, 6755399441056767.0)


cdef inline double _power_of_two(double x) noexcept nogil:
    return from_bits(bits(_rounded_log2(x)) << 52)


cdef inline double _reduced_expm1(double x) noexcept nogil:
    cdef double k = _rounded_log2(x) - 6755399441056767.0
    # log 2 in two parts; the first is short enough that k times it is exact.
    cdef double r = madd(k, -1.9082149292705877e-10, madd(k, -0.6931471803691238, x))
    cdef double z = r * r
    cdef double even = z * madd(z, 0.0009918227555073163, 0.11110870353003627)
    cdef double odd = madd(r * z, madd(z, 6.609746129458471e-05, 0.027775370196703095), r)
    return odd / (1.0 + madd(-0.5, odd, even))


cdef inline double exp_in_range(double x) noexcept nogil:
    """e^x for |x| <= 708."""
    cdef double scale = _power_of_two(x)
    return madd(scale, _reduced_expm1(x), scale)


cdef inline double expm1_in_range(double x) noexcept nogil:
    """e^x - 1 for |x| <= 708."""
    cdef double scale = _power_of_two(x)
    return madd(scale, _reduced_expm1(x), scale - 1.0)


cdef inline double exp(double x) noexcept nogil:
    """e^x for any x. 2^k is applied in two factors, so that the result may be subnormal."""
    x = clamp(x, -746.0, 710.0)
    cdef uint64_t offset = bits(1.0) - bits(5.421010862427522e-20)  # 64 binary places
    cdef uint64_t field = bits(_power_of_two(x))
    cdef double scale = from_bits(field + offset) if x < 0.0 else from_bits(field - offset)
    cdef double rest = 5.421010862427522e-20 if x < 0.0 else 18446744073709551616.0
    return madd(scale, _reduced_expm1(x), scale) * rest


cdef inline double expm1(double x) noexcept nogil:
    """e^x - 1 for x <= 708."""
    return expm1_in_range(larger(-708.0, x))


# Logarithms: log x = k log 2 + log m, with m between sqrt(1/2) and sqrt(2).

cdef inline uint64_t _recentred(double x) noexcept nogil:
    return bits(x) + (bits(1.0) - bits(M_SQRT1_2))


cdef inline double _exponent(double x) noexcept nogil:
    return from_bits((_recentred(x) >> 52) | bits(4503599627370496.0)) - 4503599627371519.0


cdef inline double _mantissa(double x) noexcept nogil:
    return from_bits((_recentred(x) & 0x000FFFFFFFFFFFFFULL) + bits(M_SQRT1_2))


cdef inline double _ratio(double m, double m_minus_1) noexcept nogil:
    return m_minus_1 / madd(0.5, m, 0.5)


cdef inline double _log_from_ratio(double k, double s) noexcept nogil:
    """k log 2 + log m, where log m = 2 atanh(s / 2) for s = 2 (m - 1) / (m + 1)."""
    cdef double z = s * s
    cdef double z2 = z * z
    cdef double p = madd(z, 1.8715480469428762e-05, 8.8783638306942e-05)
    p = madd(z2, 4.460586451734438e-06, p)
    p = madd(z2 * z2, p, cubic(z, 0.08333333333333337, 0.012499999999968595,
                               0.002232142861404335, 0.0004340275612264664))
    return madd(k, M_LN2, madd(s * z, p, s))


cdef inline double _log_reduced(double k, double m, double m_minus_1) noexcept nogil:
    return _log_from_ratio(k, _ratio(m, m_minus_1))


cdef inline double log_in_range(double x) noexcept nogil:
    """log x for finite x >= DBL_MIN."""
    cdef double m = _mantissa(x)
    return _log_reduced(_exponent(x), m, m - 1.0)


cdef inline void log_block(double* x, double factor, Py_ssize_t n) noexcept nogil:
    """Replace a block of values by factor * log_in_range.

    Two short loops keep more iterations in flight than one long one, and take a third less time.
    """
    cdef double k[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        k[i] = _exponent(x[i])
        x[i] = _ratio(_mantissa(x[i]), _mantissa(x[i]) - 1.0)
    for i in range(n):
        x[i] = factor * _log_from_ratio(k[i], x[i])


cdef inline void log_pair_block(
    double* x, const double* x_minus_1, double factor, Py_ssize_t n
) noexcept nogil:
    """Like log_block, for any positive finite x, and as accurate as log_pair."""
    cdef double k[BLOCK]
    cdef double normal, m
    cdef Py_ssize_t i
    for i in range(n):
        normal = x[i] * (18446744073709551616.0 if x[i] < DBL_MIN else 1.0)
        k[i] = _exponent(normal) - (64.0 if x[i] < DBL_MIN else 0.0)
        m = _mantissa(normal)
        x[i] = _ratio(m, x_minus_1[i] if m == x[i] else m - 1.0)
    for i in range(n):
        x[i] = factor * _log_from_ratio(k[i], x[i])


cdef inline void split_log(double x, double x_minus_1, double* k, double* ratio) noexcept nogil:
    """The first half of log_pair, for `join_logs` to finish. Beyond 1e+-300 the log will be NaN."""
    cdef double m = _mantissa(x)
    k[0] = _exponent(x) if (x > 1e-300) & (x < 1e300) else NAN
    ratio[0] = _ratio(m, x_minus_1 if m == x else m - 1.0)


cdef inline void join_logs(
    const double* k, double* ratio, double factor, Py_ssize_t n
) noexcept nogil:
    """Replace each ratio that `split_log` gave by factor times the log."""
    cdef Py_ssize_t i
    for i in range(n):
        ratio[i] = factor * _log_from_ratio(k[i], ratio[i])


cdef inline double log_pair_in_range(double x, double x_minus_1) noexcept nogil:
    """log x for finite x >= DBL_MIN, taking its digits from x - 1 where x is near 1."""
    cdef double m = _mantissa(x)
    return _log_reduced(_exponent(x), m, x_minus_1 if m == x else m - 1.0)


cdef inline double log_pair(double x, double x_minus_1) noexcept nogil:
    """Like log_pair_in_range, for any x. A negative x, born of rounding, counts as zero."""
    cdef double normal = x * (18446744073709551616.0 if x < DBL_MIN else 1.0)
    cdef double k = _exponent(normal) - (64.0 if x < DBL_MIN else 0.0)
    cdef double m = _mantissa(normal)
    cdef double result = _log_reduced(k, m, x_minus_1 if m == x else m - 1.0)
    result = result if x < INFINITY else x
    return -INFINITY if x <= 0.0 else result


cdef inline double log(double x) noexcept nogil:
    return log_pair(x, x - 1.0)


cdef inline double log1p(double x) noexcept nogil:
    return log_pair(1.0 + x, x)


cdef inline double log1p_in_range(double x) noexcept nogil:
    """log(1 + x) for finite x > -1."""
    return log_pair_in_range(1.0 + x, x)


# Sines of multiples of pi, which need no argument reduction.

cdef inline double sinpi_central(double x) noexcept nogil:
    """sin(pi x) for |x| <= 1/2."""
    cdef double z = x * x
    cdef double z4 = (z * z) * (z * z)
    cdef double p = cubic(z, -0.007370430505916944, 0.0004662998161898394,
                          -2.1903497074626018e-05, 7.697826768224191e-07)
    p = madd(p, z4, cubic(z, -5.167712780049969, 2.5501640398773007,
                          -0.5992645293189447, 0.0821458865731029))
    return x * madd(p, z, 3.141592653589793)


cdef inline double sinpi(double x) noexcept nogil:
    """sin(pi x) for -1/2 <= x <= 3/2."""
    return sinpi_central(smaller(x, 1.0 - x))


cdef inline double cospi(double x) noexcept nogil:
    """cos(pi x) for |x| <= 1."""
    return sinpi_central(0.5 - fabs(x))
