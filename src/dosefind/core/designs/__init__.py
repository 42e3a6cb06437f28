"""The dose rules, each in the file of its method's name."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
