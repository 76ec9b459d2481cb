# The growth of a crack in one cycle. Lengths are in m, stress intensities in MPa √m.

from libc.math cimport M_PI, cos, exp, log, pow, sqrt

# In the order of `kernels.ground.cracks.LAWS` and `PARAMETERS`.
cdef enum:
    PARIS, WALKER, FROST_DUGDALE, FORMAN, NASGRO, CURVES

cdef enum:
    C, M, GAMMA, KMAX_EXPONENT, THRESHOLD, TOUGHNESS, P, Q, ALPHA, FLOW_RATIO, C_TH, C_TH_NEGATIVE
    INTRINSIC_MM, YIELD, ZONE_FACTOR, WHEELER_EXPONENT, SHUT_OFF, PARAMETER_COUNT

cdef struct Law:
    int kind
    const double* p
    # CURVES: ln(rate) on even grids of the stress ratio (rows) and of ln ΔK (columns).
    const double* curves
    Py_ssize_t rows, columns
    double first_ratio, per_ratio, first_log, per_log


cdef inline double opening(const double* p, double ratio, double* at_zero) noexcept nogil:
    # The share of Kmax at which the crack opens (Newman 1984).
    cdef double alpha = p[ALPHA], flow = p[FLOW_RATIO]
    cdef double a0 = (0.825 - 0.34 * alpha + 0.05 * alpha * alpha)
    a0 *= pow(cos(M_PI / 2 * flow), 1 / alpha)
    cdef double a1 = (0.415 - 0.071 * alpha) * flow
    cdef double a3 = 2 * a0 + a1 - 1, a2 = 1 - a0 - a1 - a3
    at_zero[0] = a0
    if ratio < 0:
        return a0 + a1 * max(ratio, -2.0)
    return max(ratio, a0 + ratio * (a1 + ratio * (a2 + ratio * a3)))


cdef inline double on_curves(const Law* law, double k_range, double ratio) noexcept nogil:
    # Beyond the last ΔK the curves go straight on; beyond the last ratio they stay as they are.
    cdef double x = (log(k_range) - law.first_log) * law.per_log
    cdef double y = min(max((ratio - law.first_ratio) * law.per_ratio, 0.0), law.rows - 1.0)
    cdef Py_ssize_t column = <Py_ssize_t> min(max(x, 0.0), law.columns - 2.0), row = <Py_ssize_t> y
    cdef const double* low = law.curves + row * law.columns + column
    cdef const double* high = low + law.columns if row + 1 < law.rows else low
    x, y = x - column, y - row
    x = (1 - y) * (low[0] + x * (low[1] - low[0])) + y * (high[0] + x * (high[1] - high[0]))
    return exp(x) if x > -46 else 0  # 1e-20 m a cycle is no growth


cdef inline double counted_range(const Law* law, double k_max, double k_min) noexcept nogil:
    # Compression is left out (ASTM E647), unless the law itself reaches below R = 0.
    if law.kind == NASGRO:
        return k_max - k_min
    return k_max - max(k_min, k_max * min(law.first_ratio, 0.0) if law.kind == CURVES else 0.0)


cdef inline double unbounded_rate(
    const Law* law, double k_max, double k_min, double size
) noexcept nogil:
    # Without the plain threshold. The caller has seen that k_max is below the toughness.
    cdef const double* p = law.p
    cdef double k_range = counted_range(law, k_max, k_min)
    if k_max <= 0 or k_range <= 0:
        return 0
    cdef double rest = k_range / k_max, closure, at_zero, threshold
    if law.kind == PARIS:
        return p[C] * pow(k_range, p[M])
    if law.kind == WALKER:
        return p[C] * pow(k_range * pow(rest, p[GAMMA] - 1), p[M])
    if law.kind == FROST_DUGDALE:
        return p[C] * pow(size, 1 - p[M] / 2) * pow(k_range * pow(rest, -p[KMAX_EXPONENT]), p[M])
    if law.kind == FORMAN:
        return p[C] * pow(k_range, p[M]) / (rest * p[TOUGHNESS] - k_range)
    if law.kind == CURVES:
        return p[C] * on_curves(law, k_range, 1 - rest)
    # The threshold is that at R = 0, moved to a ratio of -2 to 0.7, as in NASGRO 3.
    cdef double ratio = min(max(1 - rest, -2.0), 0.7)
    closure = (1 - opening(p, ratio, &at_zero)) / (1 - ratio)
    threshold = p[THRESHOLD] * sqrt(size / (size + p[INTRINSIC_MM] / 1000))
    threshold /= pow(closure / (1 - at_zero), 1 + p[C_TH if ratio >= 0 else C_TH_NEGATIVE] * ratio)
    if not -2 <= 1 - rest <= 0.7:
        closure = (1 - opening(p, 1 - rest, &at_zero)) / rest
    if k_range <= threshold:
        return 0
    return (
        p[C] * pow(closure * k_range, p[M]) * pow(1 - threshold / k_range, p[P])
        / pow(1 - k_max / p[TOUGHNESS], p[Q])
    )


cdef inline double rate(const Law* law, double k_max, double k_min, double size) noexcept nogil:
    if law.kind != NASGRO and counted_range(law, k_max, k_min) <= law.p[THRESHOLD]:
        return 0
    return unbounded_rate(law, k_max, k_min, size)


cdef inline double retarded_rate(
    const Law* law, double k_max, double k_min, double size, double* ahead
) noexcept nogil:
    # `ahead` is how far the plastic zone of an earlier overload reaches beyond the tip.
    cdef const double* p = law.p
    if k_max <= 0:
        return 0
    cdef double zone = (k_max / p[YIELD]) * (k_max / p[YIELD]) / (p[ZONE_FACTOR] * M_PI), lost
    if zone >= ahead[0]:
        ahead[0] = zone
        return rate(law, k_max, k_min, size)
    if p[WHEELER_EXPONENT] > 0:  # Wheeler 1972
        return rate(law, k_max, k_min, size) * pow(zone / ahead[0], p[WHEELER_EXPONENT])
    # Willenborg's model as Gallagher 1974 generalised it.
    lost = max(1 - p[THRESHOLD] / k_max, 0.0) / (p[SHUT_OFF] - 1) * k_max * (sqrt(ahead[0] / zone) - 1)
    return rate(law, k_max - lost, k_min - lost, size)
