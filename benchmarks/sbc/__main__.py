"""Check every MCMC sampler by simulation-based calibration. Exits with 1 if one fails."""

import argparse
import sys
import zlib
from dataclasses import dataclass

from benchmarks.measure import ROOT
from benchmarks.page import percent, table, write_section
from benchmarks.sbc.competing_risks import CompetingRisks
from benchmarks.sbc.efficacy_toxicity import EffTox, FrailtyDropout, FrailtyThreeEvents, Tte
from benchmarks.sbc.illness_death import IllnessDeath
from benchmarks.sbc.imputation import Imputation
from benchmarks.sbc.ranks import Replicate, calibrate
from benchmarks.sbc.tolerability import Tolerability, TolerabilityOnGrid
from benchmarks.sbc.two_drug_blrm import MIXTURES, TwoDrugBlrm

LEVEL = 0.01  # the chance that any row fails when every sampler is right
MODERATE = {"coefficient_sd": 1, "baseline_shape": 2, "baseline_rate": 8}
MODERATE_FRAILTY = MODERATE | {"variance_shape": 3, "variance_scale": 3, "largest_loading": 2}


@dataclass(frozen=True)
class Check:
    sampler: str
    settings: str
    replicate: Replicate
    count: int


def _checks(name, model, method, simulated, live=0, **design) -> list[Check]:
    counts = {"simulation": simulated, "live": live}
    return [
        Check(name, settings, model(live=settings == "live", method=method, **design), count)
        for settings, count in counts.items()
        if count
    ]


ILLNESS_DEATH = IllnessDeath, "illness-death"
TOLERABILITY = Tolerability, "tolerability"
COMPETING = CompetingRisks, "competing-risks"
DROPOUT = FrailtyDropout, "frailty-dropout"
THREE_EVENTS = FrailtyThreeEvents, "frailty-three-events"
CHECKS = [
    *_checks("illness-death", *ILLNESS_DEATH, 3000, 60),
    *_checks("illness-death, uniform prior", *ILLNESS_DEATH, 1000, prior="uniform"),
    *_checks("illness-death, five transitions", *ILLNESS_DEATH, 2000, 60, events="two-reductions"),
    *_checks("tolerability", *TOLERABILITY, 2000, 60),
    *_checks("tolerability, two reductions", *TOLERABILITY, 1000, events="two-reductions"),
    *_checks("tolerability, six orders", TolerabilityOnGrid, "tolerability", 2000, 60),
    *_checks("competing-risks", *COMPETING, 1000, 30, computation="sampler"),
    *_checks(
        "competing-risks, normal-gamma",
        *COMPETING,
        1000,
        computation="sampler",
        prior="normal-gamma",
    ),
    *_checks("frailty-dropout", *DROPOUT, 1500, 30),
    *_checks("frailty-dropout, moderate prior", *DROPOUT, 1000, prior=MODERATE_FRAILTY),
    *_checks("frailty-three-events", *THREE_EVENTS, 1500, 30),
    *_checks("frailty-three-events, moderate prior", *THREE_EVENTS, 1000, prior=MODERATE_FRAILTY),
    *_checks("efftox", EffTox, "efftox", 1000, 30),
    *_checks("tte", Tte, "tte", 1000, 30),
    *_checks("two-drug blrm", TwoDrugBlrm, "blrm", 3000, 60),
    *_checks(
        "two-drug tite-blrm, linear, mixtures", TwoDrugBlrm, "tite-blrm", 3000, 60, **MIXTURES
    ),
    Check("imputation", "simulation", Imputation(burn_in=60), 2000),
    Check("imputation", "live", Imputation(burn_in=300), 1000),
]
HEADER = ["Sampler", "Settings", "Data sets", "Least uniform quantity", "p", "Outside", "Result"]


def row_of(check: Check, scale: float, seed: int) -> list[str]:
    count = max(round(check.count * scale), 1)
    own = zlib.crc32(f"{check.sampler} {check.settings}".encode())
    result = calibrate(check.replicate, count, [seed, own])
    name, p_value = result.worst
    verdict = "passed" if p_value >= LEVEL / len(CHECKS) else "**failed**"
    figures = [f"{count:,}", f"{name} (of {len(result.ranks)})", f"{p_value:.2g}"]
    return [check.sampler, check.settings, *figures, percent(result.outside), verdict]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sbc", description=__doc__)
    parser.add_argument("words", nargs="*", help="only the rows that hold all of these")
    parser.add_argument("--scale", type=float, default=1, help="multiply the numbers of data sets")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the table in docs/validation.md")
    options = parser.parse_args(arguments)
    chosen = [c for c in CHECKS if all(w in f"{c.sampler} {c.settings}" for w in options.words)]
    if not chosen:
        parser.error("no row holds these words; name a method, `simulation` or `live`")
    if options.write and len(chosen) < len(CHECKS):
        parser.error("--write needs every row; leave out the words")
    print(table(HEADER, []), flush=True)
    rows = []
    for check in chosen:
        rows.append(row_of(check, options.scale, options.seed))
        print(table(HEADER, rows).splitlines()[-1], flush=True)
    if options.write:
        write_section(ROOT / "docs" / "validation.md", "sbc", table(HEADER, rows))
    return int(any(row[-1] != "passed" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
