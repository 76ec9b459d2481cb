"""One possible history of the true loads, from predicted ones and standard normal numbers."""

from libc.math cimport NAN, fabs

from kernels.order cimport sweep

import numpy as np

cdef enum:
    # Middle, half range and activity of a frame.
    QUANTITIES = 3

cdef struct Table:
    const double* quantiles
    const double* spreads
    Py_ssize_t levels, scores
    double reach, per_score


cdef class ErrorSampler:
    """Adds errors to predicted frames. The model is that of `groundstation.models.error_model`.

        score      = flight_root · n[flight] + x
        x          = frame_root · n[frame]                        in a flight's first frame
                     persistence · x + step_root · n[frame]       after it
        true value = predicted + quantiles[level, score] + spreads[level] · aircraft bias

    `quantiles` is quantity × level × score, for evenly spaced scores from -`reach` to `reach`.
    Extremes are kept within `limits`, or within `room` of predicted ones that come nearer to those,
    and the activity at most `activity_limit` half ranges. `sweeps` is as in `ExtremeCurve`.

    >>> one, none = np.eye(3), np.zeros((3, 3))
    >>> table = np.tile([-1.0, 1.0], (3, 2, 1))  # the error is the score
    >>> sampler = ErrorSampler(table, np.ones((3, 2)), 1, none, one, one, [0, 0, 0], (0, 99), 9)
    >>> normals = [[0, 0, 0], [1, -1, 0.5]]  # for the flight, then for its frame
    >>> sampler.sample([[50, 5, 3]], [[0, 0, 0]], [1], normals, aircraft=[0, 0, 0])
    (array([55., 47., 55.]), array([51.]), array([3.5]))
    """

    cdef const double[:, :, ::1] quantiles
    cdef const double[:, ::1] spreads, flight_root, frame_root, step_root
    cdef const double[::1] persistence
    cdef double reach, lowest, highest, activity_limit, room
    cdef bint sweeps

    def __cinit__(
        self,
        quantiles,
        spreads,
        double reach,
        flight_root,
        frame_root,
        step_root,
        persistence,
        limits,
        double activity_limit,
        double room=0.0,
        bint sweeps=False,
    ):
        self.room, self.sweeps = room, sweeps
        self.quantiles = checked(quantiles, (QUANTITIES, None, None))
        self.spreads = checked(spreads, (QUANTITIES, self.quantiles.shape[1]))
        if self.quantiles.shape[1] < 2 or self.quantiles.shape[2] < 2 or not reach > 0:
            raise ValueError("interpolation needs two levels and two scores")
        self.flight_root, self.frame_root, self.step_root = [
            checked(root, (QUANTITIES, QUANTITIES)) for root in (flight_root, frame_root, step_root)
        ]
        self.persistence = checked(persistence, (QUANTITIES,))
        self.reach, self.activity_limit = reach, activity_limit
        self.lowest, self.highest = limits

    def sample(self, predicted, levels, lengths, normals, aircraft, rest=None):
        """The extreme load curve (three loads a frame), and each frame's middle and activity.

        `levels` holds the fractional level of each predicted value, and `lengths` the frames of
        each flight. `normals` has a row for each flight, followed by one for each of its frames.
        The curve passes through the load at `rest` before and after each flight, if there is one.
        """
        cdef const double[:, ::1] values = checked(predicted, (None, QUANTITIES))
        cdef Py_ssize_t size = values.shape[0]
        lengths = np.asarray(lengths, dtype=np.intp)
        if lengths.sum() != size or lengths.min(initial=0) < 0:
            raise ValueError("the flights' lengths must add up to the frames")
        cdef const Py_ssize_t[:] flights = lengths
        cdef const double[:, ::1] positions = checked(levels, (size, QUANTITIES))
        cdef const double[:, ::1] draws = checked(normals, (size + flights.shape[0], QUANTITIES))
        cdef const double[::1] bias = checked(aircraft, (QUANTITIES,))
        cdef Py_ssize_t stops = rest is not None
        cdef double at_rest = rest if stops else 0
        result = np.empty(3 * size + stops * (len(lengths) + 1)), np.empty(size), np.empty(size)
        cdef double[::1] curve = result[0], middles = result[1], activities = result[2]
        cdef Py_ssize_t point = stops
        cdef double[QUANTITIES] lasting, passing, true, persistence, offset
        cdef double[QUANTITIES * QUANTITIES] step_root
        cdef const double* draw
        cdef Py_ssize_t flight, i, q, frame = 0
        # Locals, which the compiler knows that the stores to the results cannot change.
        cdef double high, low, top, bottom, lowest = self.lowest, highest = self.highest
        cdef double room = self.room, before = NAN
        cdef bint sweeps = self.sweeps
        cdef int order
        cdef double most_activity = 0.5 * self.activity_limit
        cdef Table table = Table(
            &self.quantiles[0, 0, 0],
            &self.spreads[0, 0],
            self.quantiles.shape[1],
            self.quantiles.shape[2],
            self.reach,
            0.5 * (self.quantiles.shape[2] - 1) / self.reach,
        )
        with nogil:
            if stops:
                curve[0] = at_rest
            for q in range(QUANTITIES):
                persistence[q], offset[q] = self.persistence[q], bias[q]
                for i in range(QUANTITIES):
                    step_root[QUANTITIES * q + i] = self.step_root[q, i]
            for flight in range(flights.shape[0]):
                for q in range(QUANTITIES):
                    lasting[q] = dot(&self.flight_root[q, 0], &draws[frame + flight, 0])
                for i in range(flights[flight]):
                    draw = &draws[frame + flight + 1, 0]
                    for q in range(QUANTITIES):
                        if i:
                            passing[q] *= persistence[q]
                            passing[q] += dot(&step_root[QUANTITIES * q], draw)
                        else:
                            passing[q] = dot(&self.frame_root[q, 0], draw)
                        true[q] = values[frame, q] + error(
                            &table, q, positions[frame, q], lasting[q] + passing[q], offset[q]
                        )
                    top = max(values[frame, 0] + values[frame, 1] + room, highest)
                    bottom = min(values[frame, 0] - values[frame, 1] - room, lowest)
                    high = min(max(true[0] + fabs(true[1]), bottom), top)
                    low = min(max(true[0] - fabs(true[1]), bottom), top)
                    order = sweep(before, high, low)
                    curve[point] = low if order > 0 else high
                    curve[point + 1] = low
                    curve[point + 2] = low if order < 0 else high
                    middles[frame] = 0.5 * (high + low)
                    before = middles[frame] if sweeps else NAN
                    activities[frame] = min(fabs(true[2]), most_activity * (high - low))
                    frame += 1
                    point += 3
                if stops:
                    curve[point] = at_rest
                    point += 1
        return result


cdef inline double error(
    const Table* table, Py_ssize_t q, double level, double score, double bias
) noexcept nogil:
    # Beyond the table the last interval goes on in a straight line.
    cdef double place = (score + table.reach) * table.per_score
    cdef Py_ssize_t column = index_below(place, table.scores)
    cdef Py_ssize_t row = index_below(level, table.levels)
    cdef const double* cell = table.quantiles + (q * table.levels + row) * table.scores + column
    cdef const double* spread = table.spreads + q * table.levels + row
    place -= column
    cdef double below = cell[0] + place * (cell[1] - cell[0]) + bias * spread[0]
    cell += table.scores
    cdef double above = cell[0] + place * (cell[1] - cell[0]) + bias * spread[1]
    return below + (level - row) * (above - below)


cdef inline Py_ssize_t index_below(double place, Py_ssize_t size) noexcept nogil:
    # The start of the interval that holds `place`. It is clamped as an integer, which takes no
    # branch, and so that whatever NaN converts to, no read can leave the table.
    return max(min(<Py_ssize_t> place, size - 2), 0)


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef checked(values, tuple shape):
    array = np.ascontiguousarray(values, dtype=np.float64)
    if array.ndim != len(shape):
        raise ValueError(f"expected the shape {shape}, not {array.shape}")
    for wanted, found in zip(shape, array.shape):
        if wanted is not None and wanted != found:
            raise ValueError(f"expected the shape {shape}, not {array.shape}")
    return array
