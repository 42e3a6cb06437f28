from dosefind.core.specs import ComparisonSpec
from dosefind.core.trial.protocol import Protocol
from dosefind.core.trial.record import Record

class Comparison:
    def __init__(self, escalation: Protocol, record: Record, spec: ComparisonSpec) -> None: ...
