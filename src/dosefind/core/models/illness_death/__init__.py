"""Helman's (2023) model of dose reductions and DLTs as semi-competing risks."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
