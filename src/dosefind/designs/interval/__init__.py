"""The interval designs, which decide from the counts at the current dose."""

from dosefind.designs.base import Design
from dosefind.designs.interval.boin import Boin
from dosefind.designs.interval.boin12 import Boin12, TiteBoin12
from dosefind.designs.interval.decision_table import DecisionTable
from dosefind.designs.interval.i3_plus_3 import I3Plus3
from dosefind.designs.interval.keyboard import Keyboard
from dosefind.designs.interval.mtpi import Mtpi
from dosefind.designs.interval.rolling_six import RollingSix
from dosefind.designs.interval.tite_boin import TiteBoin

METHODS: tuple[type[Design], ...] = (
    Boin,
    TiteBoin,
    Keyboard,
    Mtpi,
    I3Plus3,
    DecisionTable,
    RollingSix,
    Boin12,
    TiteBoin12,
)
