"""The models that the dose rules fit, and their posteriors."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
