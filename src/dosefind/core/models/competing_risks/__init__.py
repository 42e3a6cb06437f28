"""The model of Zhang et al. (2020) for progression and DLT as competing risks."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
