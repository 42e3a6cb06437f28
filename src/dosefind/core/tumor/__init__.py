"""Tumor trajectories, and the imputation of missing scans."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
