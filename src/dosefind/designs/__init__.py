"""The designs. `METHODS` is the one registry: add a class to it and study files can name it."""

from dosefind.designs import blrm, interval, pocrm, tolerability
from dosefind.designs.base import Design
from dosefind.designs.competing_risks import CompetingRisks
from dosefind.designs.crm import Crm, TiteCrm
from dosefind.designs.crm_mc import CrmMc, TiteCrmMc
from dosefind.designs.efftox import EffTox
from dosefind.designs.frailty import FrailtyDropout, FrailtyThreeEvents, Tte
from dosefind.designs.hoering import Hoering
from dosefind.designs.illness_death import IllnessDeath
from dosefind.designs.optimal_benchmark import OptimalBenchmark
from dosefind.designs.python import Python
from dosefind.designs.three_plus_three import ThreePlusThree
from dosefind.designs.wages_tait import WagesTait

METHODS: tuple[type[Design], ...] = (
    *tolerability.METHODS,
    IllnessDeath,
    Crm,
    TiteCrm,
    CrmMc,
    TiteCrmMc,
    *pocrm.METHODS,
    *blrm.METHODS,
    *interval.METHODS,
    ThreePlusThree,
    OptimalBenchmark,
    CompetingRisks,
    WagesTait,
    Hoering,
    FrailtyDropout,
    FrailtyThreeEvents,
    Tte,
    EffTox,
    Python,
)
OTHER_NAMES = {
    "3+3": "three-plus-three",
    "i3+3": "i3-plus-3",
    "mtpi-2": "keyboard",
    "mtpi2": "keyboard",
}
"""Spellings that a study may use for a method, in lower case and without spaces."""
