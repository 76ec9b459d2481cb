# In which order a frame's extremes are visited, on board and in PLDM alike.

cdef inline int sweep(double before, double high, double low) noexcept nogil:
    # `before` is the middle of the frame before. Where it lies below all of this frame, the load is
    # on its way up and the minimum came first: 1. On its way down: -1. Otherwise, or if `before` is
    # NaN, the order is not known: 0.
    return (before < low) - (before > high)
