"""The root search of searching.pxd, for functions that Python evaluates."""


from blocks cimport allocate_doubles, release
from searching cimport MAX_STEPS, Search, advance, begin

STEP_LIMIT = MAX_STEPS


cdef class Searches:
    """One search for each entry of x, which they overwrite as they go."""

    cdef Search* searches
    cdef double[::1] x

    def __init__(self, double[::1] x, double least, double most):
        cdef Py_ssize_t i
        self.x = x
        self.searches = <Search*>allocate_doubles(x.shape[0] * (sizeof(Search) // 8 + 1))
        for i in range(x.shape[0]):
            begin(&self.searches[i], x[i], least, most)
            x[i] = self.searches[i].x

    def __dealloc__(self):
        release(self.searches)

    def advance(self, Py_ssize_t[::1] rows, const double[::1] values):
        """Take the values for these rows. Move the unfinished to the front, and count them."""
        cdef Py_ssize_t i, row, count = 0
        with nogil:
            for i in range(rows.shape[0]):
                row = rows[count] = rows[i]
                count += advance(&self.searches[row], values[i])
                self.x[row] = self.searches[row].x
        return count
