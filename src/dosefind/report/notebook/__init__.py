"""The results of the Python API, which print briefly, render in a notebook and plot.

A class that extends a plain result names its public methods again, as a list of what it promises.
"""
