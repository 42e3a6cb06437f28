"""The designs. `METHODS` is the one registry: add a class to it and study files can name it."""

from dosefind.designs.base import Design
from dosefind.designs.boin import Boin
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
    IllnessDeath,
    Crm,
    TiteCrm,
    CrmMc,
    TiteCrmMc,
    Boin,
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
