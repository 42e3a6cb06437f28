"""What the fuzz tests share."""

import os

from hypothesis import HealthCheck, settings

FUZZ = settings(
    max_examples=int(os.environ.get("DOSEFIND_FUZZ_EXAMPLES", "100")),
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
ODD = ("NE", "?", "1e999", "²", "٣", "-1", "0", "1,5", "UNK", "9999-12-31", "0 mg", "5%", "99999")
