"""The same work in rstan, JAGS and mice, on the same data in the same run."""

from benchmarks.peers.blrm import blrm_in_jags
from benchmarks.peers.frailty import jags
from benchmarks.peers.illness_death import rstan
from benchmarks.peers.imputation import mice

__all__ = ["blrm_in_jags", "jags", "mice", "rstan"]
