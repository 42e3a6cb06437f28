"""From simulated trials to tables. Every Monte Carlo figure has its standard error beside it."""

ALWAYS = (
    "selection",
    "pcs",
    "overdose",
    "accuracy_index",
    "bias_mse",
    "conduct",
    "paired_differences",
    "diagnostics",
)
WITH_TUMORS = ("efficacy_estimands", "efficacy_selection")
CALIBRATING = ("calibration", "confirmation", "sample_size")
WITH_STAGES = ("stages", "optimisation", "optimisation_doses")
TABLES = (
    *ALWAYS,
    *WITH_TUMORS,
    *CALIBRATING,
    *WITH_STAGES,
    "estimand_choices",
    "intervals",
    "patients",
    "decisions",
    "reproduction",
)
"""Every table that a study can have."""
