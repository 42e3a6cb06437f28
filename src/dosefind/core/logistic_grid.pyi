"""Quadrature for a logistic regression. It is used only from compiled code."""
