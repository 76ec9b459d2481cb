# The damage of one cycle, inlined into every kernel that sums damage.
#
# A Curve is the mean S-N curve. A strength factor scales the whole curve with its ultimate and
# yield strengths, so callers divide amplitude and mean by the factor instead.

from libc.math cimport INFINITY, M_LN10, exp, fabs, log, pow, sqrt

cdef enum Correction:
    NO_CORRECTION
    LINEAR  # Goodman, or Soderberg with the yield strength as its intercept
    GERBER
    ODING

cdef struct Curve:
    double ultimate
    double endurance  # no damage at or below this amplitude; may be 0
    Correction correction
    double intercept  # the mean at which the correction allows no amplitude
    double least_mean  # 0, or minus infinity where compression earns credit
    bint symmetric  # a mean of either sign counts as tension
    double mean_per_amplitude  # (1 + R) / (1 - R) at the curve's stress ratio
    # A Weibull curve, if `segments` is 0.
    double span, alpha, per_beta
    # Otherwise straight lines in log-log, lowest first. Each is the amplitude where it starts,
    # and the intercept and slope of ln(damage) over ln(amplitude).
    Py_ssize_t segments
    const double* lines


cdef class DamageLaw:
    cdef Curve curve
    cdef double per_strength
    cdef object lines
    cdef readonly double strength_factor


cdef inline bint overloads(const Curve* curve, double amplitude, double mean) noexcept nogil:
    return amplitude + fabs(mean) >= curve.ultimate


cdef inline double equivalent_amplitude(
    const Curve* curve, double amplitude, double mean
) noexcept nogil:
    # The amplitude that does the same damage at the curve's stress ratio.
    cdef double room, ratio = curve.mean_per_amplitude
    mean = fabs(mean) if curve.symmetric else max(mean, curve.least_mean)
    if curve.correction == LINEAR:
        room = curve.intercept - mean + amplitude * ratio
        return amplitude * curve.intercept / room if room > 0 else INFINITY
    if curve.correction == GERBER:
        room = 1 - (mean / curve.intercept) * (mean / curve.intercept)
        if room <= 0:
            return INFINITY
        amplitude /= room
        ratio *= 2 * amplitude / curve.intercept
        return 2 * amplitude / (1 + sqrt(1 + ratio * ratio))
    if curve.correction == ODING:
        return sqrt(amplitude * max(amplitude + mean, 0) / (1 + ratio))
    return amplitude


cdef inline double amplitude_damage(const Curve* curve, double amplitude) noexcept nogil:
    # 1 / N at an equivalent amplitude, and at most 1.
    cdef double share
    cdef const double* line
    if amplitude <= curve.endurance:
        return 0
    if curve.segments == 0:
        share = (amplitude - curve.endurance) / curve.span
        return exp(-M_LN10 * curve.alpha * pow(-log(share), curve.per_beta)) if share < 1 else 1
    line = curve.lines + 3 * (curve.segments - 1)
    while amplitude < line[0]:  # the lowest line starts at 0
        line -= 3
    return min(exp(line[1] + line[2] * log(amplitude)), 1)


cdef inline double cycle_damage(const Curve* curve, double amplitude, double mean) noexcept nogil:
    # A part breaks on its first way up to the ultimate strength: half a cycle uses all its life.
    if overloads(curve, amplitude, mean):
        return 2
    if amplitude == 0:
        return 0
    return amplitude_damage(curve, equivalent_amplitude(curve, amplitude, mean))
