from dosefind.core.specs import RuleSpec

class Protocol:
    def __init__(self, design: object, rules: RuleSpec) -> None: ...
