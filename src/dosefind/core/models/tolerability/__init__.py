"""The model of the tolerability design, and its sampler."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
