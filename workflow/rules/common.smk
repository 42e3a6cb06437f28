from dosefind.pipeline.wiring import Wiring

WIRING = Wiring.of(workflow, config)
RUN = WIRING.run  # None on a cluster node, which only simulates
ENVIRONMENT = "../../envs/dosefind.yaml"
named = WIRING.named


def confirmation_receipts(wildcards):
    if RUN.awaits_choice:
        checkpoints.choose.get()
    return WIRING.confirmation_receipts()
