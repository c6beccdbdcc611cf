"""Square roots L of a correlation matrix, which turn independent z into correlated x = L z."""

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, not_overridden, prefetch_next_block,
    read_column, release, write_column,
)
from streams cimport ROW_SLOT, Stream, normals, seek
from tiles cimport PITCH, multiply_row
from vmath cimport larger, madd

# Uses triangular.pxi: BAND, in_whole_groups, multiply, packed_at, solve, sum_of_earlier.


cdef class MatrixSquareRoot:
    """Applies L to a block of rows, whose columns lie PITCH apart.

    The bulk methods take a tile of up to `panel` columns, with `spare` more after them to work in.
    The other two go one variable at a time, in order. Either way `state` starts at zero and holds
    what earlier variables left.
    """

    cdef Py_ssize_t panel, spare
    cdef Py_ssize_t bulk_state, step_state  # columns of state

    cdef void colour(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        """Replace z by x."""
        not_overridden("MatrixSquareRoot.colour")

    cdef void whiten(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        """Replace x by z."""
        not_overridden("MatrixSquareRoot.whiten")

    cdef double predict(
        self, Py_ssize_t j, double* state, double* mean, Py_ssize_t n
    ) noexcept nogil:
        """The part of x_j that earlier variables fix. Returns the weight of z_j."""
        not_overridden("MatrixSquareRoot.predict")
        return 0.0

    cdef void record(
        self, Py_ssize_t j, const double* x, const double* z, double* state, Py_ssize_t n
    ) noexcept nogil:
        """Add variable j to the state."""
        not_overridden("MatrixSquareRoot.record")


cdef class DenseRoot(MatrixSquareRoot):
    """The Cholesky factor of d variables, packed."""

    cdef const double[::1] factor

    def __init__(self, factor, Py_ssize_t d):
        self.factor, self.panel = factor, d
        self.spare = min(in_whole_groups(d), <Py_ssize_t>BAND)
        self.step_state = d + self.spare

    cdef void colour(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        multiply(&self.factor[0], count, tile, tile + count * PITCH, n)

    cdef void whiten(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        solve(&self.factor[0], count, 0, count, tile, tile + count * PITCH, n)

    cdef double predict(
        self, Py_ssize_t j, double* state, double* mean, Py_ssize_t n
    ) noexcept nogil:
        sum_of_earlier(&self.factor[0], self.panel, j, state, state + self.panel * PITCH, mean, n)
        return self.factor[packed_at(j, j)]

    cdef void record(
        self, Py_ssize_t j, const double* x, const double* z, double* state, Py_ssize_t n
    ) noexcept nogil:
        read_column(z, 1, state + j * PITCH, n)


cdef inline void add_multiple(
    double weight, const double* x, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = madd(weight, x[i], out[i])


cdef class FactorRoot(MatrixSquareRoot):
    """The Cholesky factor of a k-factor matrix, in O(d k) numbers, as a Kalman filter.

    The state is the estimate of the factors so far. Below the diagonal, entry (i, j) of L is
    loadings[i] . gains[j].
    """

    cdef const double[:, ::1] loadings
    cdef const double[:, ::1] gains
    cdef const double[::1] diagonal

    def __init__(self, loadings, gains, diagonal):
        self.loadings, self.gains, self.diagonal = loadings, gains, diagonal
        self.panel = min(len(diagonal), 32)
        self.bulk_state = self.step_state = self.loadings.shape[1]

    cdef void colour(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        cdef double mean[BLOCK]
        cdef double* column
        cdef double weight
        cdef Py_ssize_t i, j
        for j in range(count):
            column, weight = tile + j * PITCH, self.predict(first + j, state, mean, n)
            self.record(first + j, NULL, column, state, n)
            for i in range(n):
                column[i] = madd(weight, column[i], mean[i])

    cdef void whiten(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        cdef double mean[BLOCK]
        cdef double* column
        cdef double scale
        cdef Py_ssize_t i, j
        for j in range(count):
            column, scale = tile + j * PITCH, 1.0 / self.predict(first + j, state, mean, n)
            for i in range(n):
                column[i] = (column[i] - mean[i]) * scale
            self.record(first + j, NULL, column, state, n)

    cdef double predict(
        self, Py_ssize_t j, double* state, double* mean, Py_ssize_t n
    ) noexcept nogil:
        multiply_row(&self.loadings[j, 0], self.step_state, state, mean, n)
        return self.diagonal[j]

    cdef void record(
        self, Py_ssize_t j, const double* x, const double* z, double* state, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.step_state):
            add_multiple(self.gains[j, k], z, state + k * PITCH, n)


def filter_gains(
    const double[:, ::1] loadings, double[:, ::1] covariance, double[:, ::1] gains,
    double[::1] variances,
):
    """Run the filter over some variables, updating the covariance of the factors.

    `variances` comes in as the noise variances, and leaves as the diagonal of L.
    """
    cdef Py_ssize_t j, a, b, k = loadings.shape[1]
    cdef double explained
    with nogil:
        for j in range(loadings.shape[0]):
            explained = 0.0
            for a in range(k):
                gains[j, a] = 0.0
                for b in range(k):
                    gains[j, a] += covariance[a, b] * loadings[j, b]
                explained += gains[j, a] * loadings[j, a]
            variances[j] = sqrt(variances[j] + larger(0.0, explained))
            for a in range(k):
                gains[j, a] /= variances[j]
            for a in range(k):
                for b in range(k):
                    covariance[a, b] -= gains[j, a] * gains[j, b]


cdef class SparseRoot(MatrixSquareRoot):
    """Each variable as a regression on a few that come later in `order`.

    Those of order[p] are regressors[starts[p]:starts[p + 1]]. Going one variable at a time needs
    the order d - 1, ..., 0.
    """

    cdef const Py_ssize_t[::1] order
    cdef const Py_ssize_t[::1] starts
    cdef const Py_ssize_t[::1] regressors
    cdef const double[::1] weights
    cdef const double[::1] spreads

    def __init__(self, order, starts, regressors, weights, spreads):
        self.order, self.starts, self.regressors = order, starts, regressors
        self.weights, self.spreads = weights, spreads
        self.panel = self.step_state = len(order)

    cdef void regress(
        self, Py_ssize_t p, const double* x, double* mean, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t k
        fill(mean, 0.0, n)
        for k in range(self.starts[p], self.starts[p + 1]):
            add_multiple(self.weights[k], x + self.regressors[k] * PITCH, mean, n)

    cdef void colour(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        cdef double mean[BLOCK]
        cdef Py_ssize_t p
        for p in range(count - 1, -1, -1):
            self.regress(p, tile, mean, n)
            add_multiple(self.spreads[p], tile + self.order[p] * PITCH, mean, n)
            read_column(mean, 1, tile + self.order[p] * PITCH, n)

    cdef void whiten(
        self, Py_ssize_t first, Py_ssize_t count, double* tile, double* state, Py_ssize_t n
    ) noexcept nogil:
        cdef double mean[BLOCK]
        cdef double* column
        cdef double scale
        cdef Py_ssize_t i, p
        for p in range(count):
            column, scale = tile + self.order[p] * PITCH, 1.0 / self.spreads[p]
            self.regress(p, tile, mean, n)
            for i in range(n):
                column[i] = (column[i] - mean[i]) * scale

    cdef double predict(
        self, Py_ssize_t j, double* state, double* mean, Py_ssize_t n
    ) noexcept nogil:
        self.regress(self.panel - 1 - j, state, mean, n)
        return self.spreads[self.panel - 1 - j]

    cdef void record(
        self, Py_ssize_t j, const double* x, const double* z, double* state, Py_ssize_t n
    ) noexcept nogil:
        read_column(x, 1, state + j * PITCH, n)


def apply_root(
    MatrixSquareRoot root, bint inverse, const double[:, ::1] source, double[:, ::1] out
):
    """Each row times L, or times its inverse."""
    cdef Py_ssize_t block, first, n, panel, left, count, j, d = source.shape[1]
    cdef double* tile = allocate_doubles((root.panel + root.spare + root.bulk_state) * PITCH)
    cdef double* state = tile + (root.panel + root.spare) * PITCH
    with nogil:
        for block in range(block_count(source.shape[0])):
            first, n = block * BLOCK, block_size(source.shape[0], block)
            fill(state, 0.0, root.bulk_state * PITCH)
            for panel in range((d + root.panel - 1) // root.panel):
                left, count = panel * root.panel, min(root.panel, d - panel * root.panel)
                for j in range(count):
                    read_column(&source[first, left + j], d, tile + j * PITCH, n)
                if inverse:
                    root.whiten(left, count, tile, state, n)
                else:
                    root.colour(left, count, tile, state, n)
                for j in range(count):
                    write_column(tile + j * PITCH, &out[first, left + j], d, n)
    release(tile)


def draw_normals(
    MatrixSquareRoot root, uint64_t key, uint64_t start, double[:, ::1] out, double[::1] apart
):
    """Rows start, start + 1, ... of a stream of normal vectors L z, each with a normal `apart`."""
    cdef Stream stream
    cdef Py_ssize_t block, first, panel, left, count, j, d = out.shape[1]
    cdef double* tile = allocate_doubles((root.panel + root.spare + 1 + root.bulk_state) * PITCH)
    cdef double* state = tile + (root.panel + root.spare + 1) * PITCH
    with nogil:
        for block in range(block_count(out.shape[0])):
            first = block * BLOCK
            seek(&stream, key, start + first, block_size(out.shape[0], block))
            normals(&stream, ROW_SLOT, &apart[first], tile)
            fill(state, 0.0, root.bulk_state * PITCH)
            for panel in range((d + root.panel - 1) // root.panel):
                left, count = panel * root.panel, min(root.panel, d - panel * root.panel)
                for j in range(0, count, 2):
                    prefetch_next_block(&out[first, 0], d, left + j)
                    prefetch_next_block(&out[first, 0], d, left + j + 1)
                    normals(&stream, (left + j) // 2, tile + j * PITCH, tile + (j + 1) * PITCH)
                root.colour(left, count, tile, state, stream.n)
                for j in range(count):
                    write_column(tile + j * PITCH, &out[first, left + j], d, stream.n)
    release(tile)
