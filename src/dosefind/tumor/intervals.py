"""95% intervals by Rubin's rules. With nothing imputed they are Student's and Wilson's.

With m imputations of n patients, U the variance within and B that between imputations,

    T = U + (1 + 1/m) B,    γ = (1 + 1/m) B / T,    1/ν = γ² / (m − 1) + (1 − γ)² / (n − 1)

A mean is given ± t(ν) √T. ν is Satterthwaite's combination of the degrees of freedom of B and U.
Barnard and Rubin's ν is smaller, and covers too often here: the imputations borrow from all doses,
so T already errs on the large side.

A proportion p has U = p (1 − p) / n and gets the score interval for n (1 − γ) patients, with
t((m − 1) / γ²) for the normal quantile. So it has width even at 0 and 1.
"""

import numpy as np
from scipy.special import stdtrit

from dosefind.tumor.estimands import Estimates
from dosefind.tumor.visits import Floats


def intervals(estimates: Estimates, imputations: int) -> tuple[Floats, Floats]:
    """The lower and upper limits of each estimate. The mean of one patient has none."""
    n = np.where(estimates.patients > 0, estimates.patients, np.nan)[..., None]
    mean, p = estimates.estimate[..., :1], estimates.estimate[..., 1:]
    extra = (1 + 1 / imputations) * estimates.between
    total = np.concatenate([estimates.within[..., None], p * (1 - p) / n], axis=-1) + extra
    missing = np.divide(extra, total, out=np.zeros_like(total), where=extra > 0)
    inverse_df = np.maximum(missing**2 / (imputations - 1), 1e-9)

    df = 1 / (inverse_df[..., :1] + (1 - missing[..., :1]) ** 2 / np.where(n > 1, n - 1, np.nan))
    margin = stdtrit(df, 0.975) * np.sqrt(total[..., :1])

    pull = stdtrit(1 / inverse_df[..., 1:], 0.975) ** 2 / (n * (1 - missing[..., 1:]))
    centre = (p + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * p * (1 - p) + pull**2 / 4) / (1 + pull)
    return (
        np.concatenate([np.maximum(mean - margin, -100), np.where(p == 0, 0, centre - reach)], -1),
        np.concatenate([mean + margin, np.where(p == 1, 1, centre + reach)], -1),
    )
