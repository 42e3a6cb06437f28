"""What can go wrong between Snakemake and Slurm, said in time and with its remedy."""

import logging
import re
import sys
from collections.abc import Collection, Iterable
from pathlib import Path

from dosefind.terms.errors import InputError

_REFUSED = re.compile(r"SLURM sbatch failed\. The error message was '(.*?)'\.\n", re.DOTALL)
_JOB_LIMIT = re.compile(r"MaxSubmit|GrpSubmit|MaxJobCount|unable to accept job", re.IGNORECASE)


def check_paths(paths: Iterable[Path]) -> None:
    for path in paths:
        if unsafe := re.search(r"""[$`'"\\%\n]""", str(path)):
            problem = f"a cluster's shell would misread {unsafe[0]}; use another folder"
            raise InputError(path, "", problem)


def check_qos(resources: Collection[str], qos_option: str | None) -> None:
    """The name looks right beside `slurm_account` and `slurm_partition`, but nothing reads it."""
    if "slurm_qos" in resources and "qos" not in resources and not qos_option:
        problem = "Snakemake's Slurm plugin ignores this resource; name it qos, or use --slurm-qos"
        raise InputError("", "slurm_qos", problem)


def refusal(message: str) -> str:
    """Slurm's reason and the remedy, if this is the plugin's account of a refused submission."""
    found = _REFUSED.search(message)
    if not found:
        return ""
    reason = "; ".join(line.removeprefix("sbatch: error: ") for line in found[1].splitlines())
    if _JOB_LIMIT.search(reason):
        remedy = "Run again with --jobs set below the number of jobs that you may have queued"
    else:
        remedy = "Check the account, partition and QOS, and their limits on time, memory and jobs"
    return f"error: Slurm refused a job ({reason}). {remedy}."


class Refusals(logging.Filter):
    """Watches Snakemake's log. Snakemake retries at once, and then waits for the other jobs."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        text = refusal(str(getattr(record, "rule_msg", "")))
        if text and text not in self.said:
            self.said.add(text)
            waiting = "Jobs that it has accepted go on, and their blocks are kept."
            print(text, waiting, file=sys.stderr, flush=True)
        return True
