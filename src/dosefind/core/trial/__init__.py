"""The trial clock, the decision function and what they keep."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
