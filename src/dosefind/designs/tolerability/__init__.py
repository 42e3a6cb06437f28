"""The tolerability design, for dose reductions and DLTs."""

from dosefind.designs.base import Design

METHODS: tuple[type[Design], ...] = ()
