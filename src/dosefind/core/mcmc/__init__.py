"""The parts that the samplers share."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
