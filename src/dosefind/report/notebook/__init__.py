"""The results of the Python API, which print briefly, render in a notebook and plot."""
