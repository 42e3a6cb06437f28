from dosefind.core.fit import Enrolled, Fit
from dosefind.core.specs import SafeguardSpec
from dosefind.core.trial.comparison import Comparison
from dosefind.core.trial.protocol import Protocol

def decide(
    protocol: Protocol,
    patients: Enrolled,
    seed: int,
    trial: int,
    final: bool = False,
    resume: bool = False,
    standard: SafeguardSpec | None = None,
    comparison: Comparison | None = None,
    diagnose: bool = True,
) -> Fit: ...
