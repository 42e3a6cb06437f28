"""The Bayesian logistic regression model, with overdose control."""

from dosefind.designs.base import Design
from dosefind.designs.blrm.design import Blrm, TiteBlrm

METHODS: tuple[type[Design], ...] = (Blrm, TiteBlrm)
