"""The t copula's log-density, for several dfs in one pass over the data."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport fabs, ldexp
from libc.stdint cimport uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, read_column, release
from exported cimport ExportedQuantiles
from piecewise cimport TERMS, Table, allocate, covers, evaluate, interpolate, locate, look_up
from student cimport Student, log_half_step, log_spread, set_student
from tiles cimport PITCH, add_squares
from unit cimport tail_of
from vmath cimport exp, log, log1p, log1p_in_range, madd, smaller

# Uses quantiles.pxi: SMALLEST_TABULATED_DF, log_quantiles, on_side_of.
# Uses square_roots.pxi: MatrixSquareRoot.


cdef enum:
    QUANTILE_FINENESS = 4
    QUANTILE_OCTAVES = 24
    MAX_DFS = 8  # whose tables stay in the second-level cache together

DFS_AT_ONCE = MAX_DFS


cdef struct DensityTable:
    Student t
    Table quantiles  # x as a function of P(T > x); the same segments for every df, or none
    double constant


cdef struct Located:
    # Tiles that place a block in the quantile tables.
    uint64_t* offset
    double* t
    double* side


cdef class Density:
    """What the log-density in d dimensions needs for one df."""

    cdef DensityTable model
    cdef ExportedQuantiles exported

    def __init__(self, double df, Py_ssize_t d, bint tabulate=True):
        self.exported = ExportedQuantiles(signed_quantiles, &self.model)
        with nogil:
            set_student(&self.model.t, df)
            self.model.constant = log_constant(self.model.t.eta, d)
            if tabulate and df >= SMALLEST_TABULATED_DF:
                tabulate_quantiles(&self.model.t, &self.model.quantiles)

    def __dealloc__(self):
        release(self.model.quantiles.values)

    def quantiles(self, const double[:] u, double[:] out):
        """The t quantile of each signed probability. `out` may be `u`."""
        cdef double side[BLOCK]
        cdef double x[BLOCK]
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                for i in range(n):
                    side[i] = u[first + i]
                signed_quantiles(&self.model, side, x, n)
                for i in range(n):
                    out[first + i] = x[i]

    def export(self):
        """A capsule of ExportedQuantiles, which is valid while this object lives."""
        return PyCapsule_New(&self.exported, NULL, NULL)


cdef void signed_quantiles(
    const void* model, const double* u, double* x, Py_ssize_t n
) noexcept nogil:
    cdef double tail[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        tail[i] = tail_of(u[i])
    look_up_quantiles(<const DensityTable*>model, tail, False, x, n)
    for i in range(n):
        x[i] = 0.0 if fabs(u[i]) == 0.5 else on_side_of(u[i], x[i])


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


cdef void look_up_quantiles(
    const DensityTable* model, const double* tail, bint in_logs, double* x, Py_ssize_t n
) noexcept nogil:
    """The x, or log x, that has each tail: from the table where it reaches."""
    cdef double missed[BLOCK]
    cdef double log_x[BLOCK]
    cdef Py_ssize_t place[BLOCK]
    cdef Py_ssize_t i, count = 0
    cdef bint covered = look_up(&model.quantiles, QUANTILE_FINENESS, tail, x, n)
    if in_logs:
        for i in range(n):
            x[i] = log(x[i])
    if covered:
        return
    for i in range(n):
        place[count], missed[count] = i, tail[i]
        count += not covers(&model.quantiles, QUANTILE_FINENESS, tail[i])
    log_quantiles(&model.t, missed, log_x, count)
    for i in range(count):
        x[place[i]] = log_x[i] if in_logs else exp(log_x[i])


def logpdf(list densities, MatrixSquareRoot root, const double[:, ::1] u, double[:, ::1] out):
    """Row k of `out` gets the log-density for densities[k], less the determinant's term."""
    cdef const DensityTable* models[MAX_DFS]
    cdef double distances[MAX_DFS][BLOCK]
    cdef const Table* grid = NULL
    cdef Py_ssize_t block, first, n, k, panel, left, width
    cdef Py_ssize_t d = u.shape[1], count = len(densities)
    cdef Py_ssize_t tile_size = root.panel * PITCH, state_size = root.bulk_state * PITCH
    cdef double* tile
    cdef double* states
    cdef Located located
    cdef bint covered
    if count > MAX_DFS:
        raise ValueError("too many densities for one pass")
    for k in range(count):
        models[k] = &(<Density?>densities[k]).model
        if models[k].quantiles.segments:
            grid = &models[k].quantiles
    tile = allocate_doubles(4 * tile_size + root.spare * PITCH + count * state_size)
    located.t = tile + tile_size + root.spare * PITCH
    located.side, states = located.t + tile_size, located.t + 3 * tile_size
    located.offset = <uint64_t*>(located.t + 2 * tile_size)
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            covered = True
            fill(states, 0.0, count * state_size)
            for k in range(count):
                fill(&out[k, first], 0.0, n)
                fill(distances[k], 0.0, n)
            for panel in range((d + root.panel - 1) // root.panel if grid else 0):
                left, width = panel * root.panel, min(root.panel, d - panel * root.panel)
                covered &= locate_block(grid, &u[first, left], d, width, n, &located)
                for k in range(count):
                    if models[k].quantiles.segments:
                        from_table(models[k], &located, width, n, tile, &out[k, first])
                        root.whiten(left, width, tile, states + k * state_size, n)
                        add_squares(tile, width, distances[k], n)
            for k in range(count):
                finish(models[k], d, distances[k], &out[k, first], n)
                if not (covered and models[k].quantiles.segments):
                    redo_in_logs(models[k], root, &u[first, 0], d, n, tile, states, &out[k, first])
    release(tile)


cdef bint locate_block(
    const Table* grid, const double* u, Py_ssize_t d, Py_ssize_t width, Py_ssize_t n,
    Located* located,
) noexcept nogil:
    """Do the work that is the same for every df, and say whether the tables cover the panel."""
    cdef double tail[BLOCK]
    cdef double* side
    cdef bint covered = True
    cdef Py_ssize_t i, j
    for j in range(width):
        side = located.side + j * PITCH
        read_column(u + j, d, side, n)
        for i in range(n):
            tail[i] = tail_of(side[i])
            side[i] = on_side_of(side[i], 1.0)
        covered &= locate(
            grid, QUANTILE_FINENESS, tail, located.offset + j * PITCH, located.t + j * PITCH, n
        )
    return covered


cdef inline double assemble(
    const DensityTable* model, Py_ssize_t d, double margins, double joint
) noexcept nogil:
    """The log-density, from the sum of log(1 + x_j^2 / df) and from log(1 + x' R^-1 x / df)."""
    return model.constant + 0.5 * ((margins - joint) / model.t.eta + (margins - d * joint))


cdef void from_table(
    const DensityTable* model, const Located* located, Py_ssize_t width, Py_ssize_t n, double* tile,
    double* margins,
) noexcept nogil:
    """Put a panel's quantiles in the tile, and add each log(1 + x^2 / df) to `margins`."""
    cdef double growth[BLOCK]  # the product of (1 + x^2 / df) over some columns, less 1
    cdef const double* side
    cdef double* x
    cdef double eta = model.t.eta
    cdef Py_ssize_t i, j
    # A factor is below 2^(2 eta QUANTILE_OCTAVES + 5), so this many cannot overflow.
    cdef Py_ssize_t batch = <Py_ssize_t>(1000.0 / (2.0 * eta * QUANTILE_OCTAVES + 5.0))
    cdef Py_ssize_t factors = 0
    fill(growth, 0.0, n)
    for j in range(width):
        x, side = tile + j * PITCH, located.side + j * PITCH
        evaluate(model.quantiles.values, located.offset + j * PITCH, located.t + j * PITCH, x, n)
        for i in range(n):
            growth[i] = madd(eta * x[i] * x[i], 1.0 + growth[i], growth[i])
            x[i] *= side[i]
        factors += 1
        if factors == batch or j == width - 1:
            factors = 0
            for i in range(n):
                margins[i] += log1p_in_range(growth[i])
                growth[i] = 0.0


cdef void finish(
    const DensityTable* model, Py_ssize_t d, double* distance, double* margins, Py_ssize_t n
) noexcept nogil:
    """Replace `margins` by the log-density."""
    cdef double eta = model.t.eta
    cdef Py_ssize_t i
    for i in range(n):
        distance[i] = log1p_in_range(eta * distance[i])
    for i in range(n):
        margins[i] = assemble(model, d, margins[i], distance[i])


cdef void redo_in_logs(
    const DensityTable* model, MatrixSquareRoot root, const double* u, Py_ssize_t d, Py_ssize_t n,
    double* tile, double* state, double* out,
) noexcept nogil:
    """Redo the rows that left the table, each scaled by its largest quantile."""
    cdef Py_ssize_t rows[BLOCK]
    cdef double tail[BLOCK]
    cdef double log_scale[BLOCK]
    cdef double margins[BLOCK]
    cdef double distance[BLOCK]
    cdef double* x
    cdef Py_ssize_t i, j, panel, left, width, count = 0
    for i in range(n):
        rows[count], tail[count] = i, 0.5
        for j in range(d):
            tail[count] = smaller(tail[count], tail_of(u[i * d + j]))
        count += not covers(&model.quantiles, QUANTILE_FINENESS, tail[count])
    log_quantiles(&model.t, tail, log_scale, count)
    fill(margins, 0.0, count)
    fill(distance, 0.0, count)
    fill(state, 0.0, root.bulk_state * PITCH)
    for panel in range((d + root.panel - 1) // root.panel):
        left, width = panel * root.panel, min(root.panel, d - panel * root.panel)
        for j in range(left, left + width):
            x = tile + (j - left) * PITCH
            for i in range(count):
                tail[i] = tail_of(u[rows[i] * d + j])
            look_up_quantiles(model, tail, True, x, count)
            for i in range(count):
                margins[i] += log_spread(&model.t, x[i])
                x[i] = on_side_of(u[rows[i] * d + j], exp(x[i] - log_scale[i]))
        root.whiten(left, width, tile, state, count)
        add_squares(tile, width, distance, count)
    for i in range(count):
        out[rows[i]] = assemble(
            model, d, margins[i], log_spread(&model.t, log_scale[i] + 0.5 * log(distance[i]))
        )
