"""The partial-order CRM."""

from dosefind.designs.base import Design

METHODS: tuple[type[Design], ...] = ()
