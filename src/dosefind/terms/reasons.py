"""What a design can decide, and why. The core numbers both lists in this order."""

ACTIONS = ("treat", "wait", "stop", "finished")

REASONS = {
    "first_dose": "the first cohort gets the starting dose",
    "model": "the design's rule gives this dose",
    "randomised": "the dose was drawn at random, as the design prescribes at this stage",
    "explore": "the next untried dose looks safe enough to try",
    "hold": "too many outcomes are pending, so the dose is repeated",
    "step_down": "outcomes are pending, so the dose is one level below the best",
    "fill_cohort": "the current cohort is not yet full",
    "awaiting_outcomes": "outcomes that the design needs are still pending",
    "start_up": "the start-up rule gives this dose",
    "no_skipping": "a higher dose would exceed the largest step allowed",
    "after_dlt": "there is no escalation straight after a DLT",
    "overdose_control": "higher doses are too likely to exceed a toxicity limit",
    "min_follow_up": "the current dose needs more follow-up before escalation",
    "too_toxic": "the lowest dose is too toxic",
    "futile": "the response rate is too low",
    "no_admissible_dose": "no dose is admissible",
    "sample_size": "the planned number of patients has been enrolled",
    "enough_at_dose": "enough patients have had the recommended dose",
    "rule_complete": "the design's own rule has ended enrolment",
    "too_many_dropouts": "so many patients have dropped out that replacement has ended",
}
CODES = tuple(REASONS)
OVERRULING = CODES[CODES.index("start_up") : CODES.index("too_toxic")]
STOPS = CODES[CODES.index("too_toxic") :]

LABELS = {"action": ACTIONS, "reason": CODES, "stop_reason": CODES}
"""The columns that hold these numbers in memory, and their words in files."""
