"""What a design can decide, and why. tools/codes.py writes the core's names from these lists."""

from typing import Literal, NamedTuple

ACTIONS = ("treat", "wait", "stop", "finished")
ROLES = ("escalation", "backfill", "comparison")

Kind = Literal["gives", "waits", "overrules", "stops", "finishes"]


class Reason(NamedTuple):
    """`overrules` is a rule that can bar the model's dose. `stops` ends a trial with no dose, and
    `finishes` ends enrolment and leads to a selection."""

    code: str
    kind: Kind
    meaning: str


_TABLE = (
    Reason("first_dose", "gives", "the first cohort gets the starting dose"),
    Reason("model", "gives", "the design's rule gives this dose"),
    Reason(
        "randomised",
        "gives",
        "the dose was drawn at random, as the design prescribes at this stage",
    ),
    Reason("explore", "gives", "the next untried dose looks safe enough to try"),
    Reason("hold", "gives", "too many outcomes are pending, so the dose is repeated"),
    Reason("step_down", "gives", "outcomes are pending, so the dose is one level below the best"),
    Reason("fill_cohort", "gives", "the current cohort is not yet full"),
    Reason("titration", "gives", "the accelerated titration gives this dose"),
    Reason("backfill", "gives", "escalation is paused, and a lower dose has a place"),
    Reason("comparison", "gives", "this is the next arm on the comparison's randomisation list"),
    Reason("awaiting_outcomes", "waits", "outcomes that the design needs are still pending"),
    Reason("suspended", "waits", "too many outcomes are pending at the current dose"),
    Reason("start_up", "overrules", "the start-up rule gives this dose"),
    Reason("no_skipping", "overrules", "a higher dose would exceed the largest step allowed"),
    Reason("after_dlt", "overrules", "there is no escalation straight after a DLT"),
    Reason(
        "overdose_control", "overrules", "higher doses are too likely to exceed a toxicity limit"
    ),
    Reason("min_follow_up", "overrules", "the current dose needs more follow-up before escalation"),
    Reason("increment", "overrules", "a higher dose would exceed the largest increase allowed"),
    Reason("step_down_limit", "overrules", "a lower dose would exceed the largest step down"),
    Reason("unevaluable", "overrules", "no patient at this dose has proved evaluable for a DLT"),
    Reason("over_limit", "overrules", "the share of patients with a DLT is over the limit"),
    Reason("dose_closed", "overrules", "a dose has been closed for toxicity, with all above it"),
    Reason("too_few_evaluable", "overrules", "too few patients at this dose are evaluable"),
    Reason("untried_dose", "overrules", "no untried dose may be skipped or selected"),
    Reason("rising_risk", "overrules", "a dose above one that is too toxic is barred too"),
    Reason("too_toxic", "stops", "the lowest dose is too toxic"),
    Reason("futile", "stops", "the response rate is too low"),
    Reason("no_admissible_dose", "stops", "no dose is admissible"),
    Reason("sample_size", "finishes", "the planned number of patients has been enrolled"),
    Reason("enough_at_dose", "finishes", "enough patients have had the recommended dose"),
    Reason("rule_complete", "finishes", "the design's own rule has ended enrolment"),
    Reason(
        "too_many_dropouts",
        "finishes",
        "so many patients have dropped out that replacement has ended",
    ),
)


def of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(reason.code for reason in _TABLE if reason.kind in kinds)


def codes_in(mask: int) -> list[str]:
    """The reasons in a set as the core holds it."""
    return [code for number, code in enumerate(CODES) if mask >> number & 1]


REASONS = {reason.code: reason.meaning for reason in _TABLE}
CODES = tuple(REASONS)
OVERRULING = of_kind("overrules")
STOPS = of_kind("stops", "finishes")

LABELS = {"action": ACTIONS, "reason": CODES, "stop_reason": CODES, "role": ROLES}
"""The columns that hold these numbers in memory, and their words in files."""
