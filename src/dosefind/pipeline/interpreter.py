"""Settings for dosefind's own processes, most of whose time in a small run goes on imports."""

import atexit
import gc
import os


def spare_the_processor() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads burn CPU time
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # so that exit does not search them either
