"""Vector maths, memory and random streams."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
