"""Times to response, DLT and dropout that share a frailty (Guo and Yuan 2015)."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
