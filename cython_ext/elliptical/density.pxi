"""The t copula's log-density, for several dfs in one pass over the data."""

cdef enum:
    QUANTILE_FINENESS = 4
    QUANTILE_OCTAVES = 24
    MAX_DFS = 8  # whose tables stay in the second-level cache together

DFS_AT_ONCE = MAX_DFS


cdef struct Model:
    Student t
    Table quantiles  # x as a function of P(T > x); the same segments for every df, or none
    double constant


cdef struct Located:
    # Tiles that place a block in the quantile tables.
    uint64_t* segment
    double* t
    double* side


cdef inline double tail_of(double u) noexcept nogil:
    """The smaller of u and 1 - u for a signed probability, kept just below 1/2."""
    return smaller(smaller(fabs(u), 1.0 - fabs(u)), 0.49999999999999994)


cdef inline double on_side_of(double u, double x) noexcept nogil:
    """x, negated if the signed probability u is below 1/2."""
    return copysign(x, (fabs(u) - 0.5) * copysign(1.0, u))


cdef class Density:
    """What the log-density in d dimensions needs for one df."""

    cdef Model model

    def __init__(self, double df, Py_ssize_t d):
        with nogil:
            set_student(&self.model.t, df)
            self.model.constant = log_constant(self.model.t.eta, d)
            if df >= SMALLEST_TABULATED_DF:
                tabulate_quantiles(&self.model.t, &self.model.quantiles)

    def __dealloc__(self):
        free(self.model.quantiles.values)


cdef double log_constant(double eta, Py_ssize_t d) noexcept nogil:
    """The density's gamma functions, paired so that nothing large cancels."""
    cdef double total = 0.0, first = log_half_step(0.5 / eta)
    cdef Py_ssize_t k
    for k in range(1, d):
        total += 0.5 * log1p(k * eta) + (log_half_step(0.5 * (1.0 / eta + k)) - first)
    return total


cdef int tabulate_quantiles(const Student* t, Table* table) except -1 nogil:
    cdef double log_x[BLOCK]
    cdef double* values
    cdef Py_ssize_t block, n, i
    allocate(table, ldexp(1.0, -QUANTILE_OCTAVES), tail_of(0.5), QUANTILE_FINENESS)
    for block in range(block_count(TERMS * table.segments)):
        values, n = table.values + block * BLOCK, block_size(TERMS * table.segments, block)
        log_quantiles(t, values, log_x, n)
        for i in range(n):
            values[i] = exp(log_x[i])
    interpolate(table)
    return 0


def logpdf(list densities, const double[:, ::1] factor, const double[:, ::1] u, double[:, ::1] out):
    """Row k of `out` gets the log-density for densities[k], less the determinant's term."""
    cdef const Model* models[MAX_DFS]
    cdef const Table* grid = NULL
    cdef Py_ssize_t block, first, n, k, d = u.shape[1], count = len(densities)
    cdef double* tile
    cdef Located located
    cdef bint covered = False
    if count > MAX_DFS:
        raise ValueError("too many densities for one pass")
    for k in range(count):
        models[k] = &(<Density?>densities[k]).model
        if models[k].quantiles.segments:
            grid = &models[k].quantiles
    tile = allocate_doubles(4 * d * PITCH)
    located.t, located.side = tile + d * PITCH, tile + 2 * d * PITCH
    located.segment = <uint64_t*>(tile + 3 * d * PITCH)
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            if grid != NULL:
                covered = locate_block(grid, &u[first, 0], d, n, &located)
            for k in range(count):
                if models[k].quantiles.segments:
                    from_table(models[k], &factor[0, 0], &located, d, n, tile, &out[k, first])
                if not (covered and models[k].quantiles.segments):
                    redo_in_logs(models[k], &factor[0, 0], &u[first, 0], d, n, tile, &out[k, first])
    free(tile)


cdef bint locate_block(
    const Table* grid, const double* u, Py_ssize_t d, Py_ssize_t n, Located* located
) noexcept nogil:
    """Do the work that is the same for every df, and say whether the tables cover the block."""
    cdef double tail[BLOCK]
    cdef double* side
    cdef bint covered = True
    cdef Py_ssize_t i, j
    for j in range(d):
        side = located.side + j * PITCH
        read_column(u + j, d, side, n)
        for i in range(n):
            tail[i] = tail_of(side[i])
            side[i] = on_side_of(side[i], 1.0)
        covered &= locate(
            grid, QUANTILE_FINENESS, tail, located.segment + j * PITCH, located.t + j * PITCH, n
        )
    return covered


cdef inline double assemble(
    const Model* model, Py_ssize_t d, double margins, double joint
) noexcept nogil:
    """The log-density, from the sum of log(1 + x_j^2 / df) and from log(1 + x' R^-1 x / df)."""
    return model.constant + 0.5 * ((margins - joint) / model.t.eta + (margins - d * joint))


cdef void from_table(
    const Model* model, const double* factor, const Located* located, Py_ssize_t d, Py_ssize_t n,
    double* tile, double* out,
) noexcept nogil:
    cdef double growth[BLOCK]  # the product of (1 + x^2 / df) over some columns, less 1
    cdef double distance[BLOCK]
    cdef const double* side
    cdef double* x
    cdef double eta = model.t.eta
    cdef Py_ssize_t i, j
    # A factor is below 2^(2 eta QUANTILE_OCTAVES + 5), so this many cannot overflow.
    cdef Py_ssize_t batch = <Py_ssize_t>(1000.0 / (2.0 * eta * QUANTILE_OCTAVES + 5.0))
    fill(out, 0.0, n)
    fill(growth, 0.0, n)
    for j in range(d):
        x, side = tile + j * PITCH, located.side + j * PITCH
        evaluate(model.quantiles.values, located.segment + j * PITCH, located.t + j * PITCH, x, n)
        for i in range(n):
            growth[i] = madd(eta * x[i] * x[i], 1.0 + growth[i], growth[i])
            x[i] *= side[i]
        if (j + 1) % batch == 0 or j == d - 1:
            for i in range(n):
                out[i] += log1p_in_range(growth[i])
                growth[i] = 0.0
    squared_distances(factor, d, tile, distance, n)
    for i in range(n):
        distance[i] = log1p_in_range(eta * distance[i])
    for i in range(n):
        out[i] = assemble(model, d, out[i], distance[i])


cdef void redo_in_logs(
    const Model* model, const double* factor, const double* u, Py_ssize_t d, Py_ssize_t n,
    double* tile, double* out,
) noexcept nogil:
    """Redo the rows that left the table, each scaled by its largest quantile."""
    cdef Py_ssize_t rows[BLOCK]
    cdef double tail[BLOCK]
    cdef double log_scale[BLOCK]
    cdef double margins[BLOCK]
    cdef double distance[BLOCK]
    cdef double* x
    cdef Py_ssize_t i, j, count = 0
    for i in range(n):
        for j in range(d):
            if not covers(&model.quantiles, QUANTILE_FINENESS, tail_of(u[i * d + j])):
                rows[count] = i
                count += 1
                break
    fill(log_scale, -INFINITY, count)
    fill(margins, 0.0, count)
    for j in range(d):
        x = tile + j * PITCH
        for i in range(count):
            tail[i] = tail_of(u[rows[i] * d + j])
        log_quantiles(&model.t, tail, x, count)
        for i in range(count):
            log_scale[i] = larger(log_scale[i], x[i])
            margins[i] += log_spread(&model.t, x[i])
    for j in range(d):
        x = tile + j * PITCH
        for i in range(count):
            x[i] = on_side_of(u[rows[i] * d + j], exp(x[i] - log_scale[i]))
    squared_distances(factor, d, tile, distance, count)
    for i in range(count):
        out[rows[i]] = assemble(
            model, d, margins[i], log_spread(&model.t, log_scale[i] + 0.5 * log(distance[i]))
        )
