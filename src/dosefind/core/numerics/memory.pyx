"""Arrays for code that runs without the GIL: allocated at set-up, never in a trial."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

cdef size_t LINE = 64  # arrays start on a cache line, so that no vector load straddles two

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    static void* guarded(size_t size) {
        void* start;
        return posix_memalign(&start, 64, size) ? NULL : memset(start, 0, size);
    }
    #else
    #define guarded(size) NULL
    #endif
    """
    # Under ASan alone: memory with no slack to hide an overrun in.
    void* guarded(size_t size)


cdef void* address(array) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE)
    cdef void* data = view.buf
    PyBuffer_Release(&view)
    return data


cdef object float_array(const float* values, shape):
    array = np.empty(shape, np.float32)
    memcpy(address(array), values, array.nbytes)
    return array.astype(np.float64)


cdef object double_array(const double* values, shape):
    array = np.empty(shape)
    memcpy(address(array), values, array.nbytes)
    return array


cdef void* copied(Owner owner, values, dtype, Py_ssize_t count) except NULL:
    array = np.array(values, dtype, order="C")
    if array.size != count:
        raise ValueError(f"expected {count} values, got {array.size}")
    return memcpy(owner.allocate(count, array.itemsize), address(array), array.nbytes)


cdef class Guarded:
    cdef void* start

    def __dealloc__(self):
        free(self.start)


cdef class Owner:
    def __cinit__(self):
        self._arrays = []

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t item_size) except NULL:
        cdef void* exact = guarded(max(count, 1) * item_size)
        cdef Guarded holder
        if exact:
            holder = Guarded()
            holder.start = exact
            self._arrays.append(holder)
            return exact
        array = np.zeros(max(count, 1) * item_size + LINE, np.uint8)
        self._arrays.append(array)
        return <void*>((<size_t>address(array) + LINE - 1) // LINE * LINE)

    cdef double* new_doubles(self, Py_ssize_t count) except NULL:
        return <double*>self.allocate(count, sizeof(double))

    cdef float* new_floats(self, Py_ssize_t count) except NULL:
        return <float*>self.allocate(count, sizeof(float))

    cdef int* new_ints(self, Py_ssize_t count) except NULL:
        return <int*>self.allocate(count, sizeof(int))

    cdef double* copy_doubles(self, values, Py_ssize_t count) except NULL:
        return <double*>copied(self, values, np.float64, count)

    cdef int* copy_ints(self, values, Py_ssize_t count) except NULL:
        return <int*>copied(self, values, np.intc, count)
