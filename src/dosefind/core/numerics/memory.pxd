cdef class Owner:
    # Base of every compiled object. Its arrays are made once, zeroed, and freed with it.
    cdef list _arrays
    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t item_size) except NULL
    cdef double* new_doubles(self, Py_ssize_t count) except NULL
    cdef float* new_floats(self, Py_ssize_t count) except NULL
    cdef int* new_ints(self, Py_ssize_t count) except NULL
    # Copies of array-likes, flattened. They must hold exactly `count` values.
    cdef double* copy_doubles(self, values, Py_ssize_t count) except NULL
    cdef int* copy_ints(self, values, Py_ssize_t count) except NULL


# The data of a writable, C-contiguous array, which the caller keeps alive.
cdef void* address(array) except? NULL
# NumPy copies of C arrays.
cdef object float_array(const float* values, shape)
cdef object double_array(const double* values, shape)
