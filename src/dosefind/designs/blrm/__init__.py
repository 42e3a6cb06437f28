"""The Bayesian logistic regression model, with overdose control."""

from dosefind.designs.base import Design

METHODS: tuple[type[Design], ...] = ()
