"""The tolerability design, for dose reductions and DLTs."""

from dosefind.designs.base import Design
from dosefind.designs.tolerability.design import Tolerability

METHODS: tuple[type[Design], ...] = (Tolerability,)
