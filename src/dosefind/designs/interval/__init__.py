"""The interval designs, which decide from the counts at the current dose."""

from dosefind.designs.base import Design
from dosefind.designs.interval.boin import Boin

METHODS: tuple[type[Design], ...] = (Boin,)
