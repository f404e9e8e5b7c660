"""Inputs for the layers below a study."""

import numpy as np

from acquisition.evidence import Evidence
from expensive_mo.definition.axes import axis_of
from expensive_mo.strategies import Domain


def box(variables):
    return Domain([axis_of(variable) for variable in variables])


def evidence_of(space, X, F, pending, failed):
    """Minimized objectives without errors, thresholds or constraints."""
    (n, m), none = F.shape, np.empty((len(F), 0))
    return Evidence(
        space=space,
        X=X,
        F=F,
        G=none,
        F_sem=0 * F,
        G_sem=none,
        signed=F,
        targets=np.zeros(m, dtype=bool),
        thresholds=np.full(m, np.inf),
        allowed=np.ones(n, dtype=bool),
        pending=pending,
        failed=failed,
        telling=np.ones(len(failed), dtype=bool),
    )
