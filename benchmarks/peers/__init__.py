"""The same work in rstan, JAGS and mice, on the same data in the same run."""

from benchmarks.peers.blrm import blrm_in_jags
from benchmarks.peers.frailty import jags
from benchmarks.peers.illness_death import rstan
from benchmarks.peers.imputation import mice
from benchmarks.peers.two_drug_blrm import two_drugs_in_jags

__all__ = ["blrm_in_jags", "jags", "mice", "rstan", "two_drugs_in_jags"]
