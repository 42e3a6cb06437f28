"""The posterior of the two-parameter logistic model, by quadrature."""

from dosefind.core import with_binaries

__path__ = with_binaries(__name__, __path__)
