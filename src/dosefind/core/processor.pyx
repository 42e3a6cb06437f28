"""Which instruction sets this processor and its operating system support."""

cdef extern from "dosefind/core/processor.h":
    bint HAS_AVX2
    bint HAS_AVX512


def instruction_sets():
    """The usable paths, slowest first."""
    usable = {"portable": True, "avx2": HAS_AVX2, "avx512": HAS_AVX512}
    return [name for name in usable if usable[name]]
