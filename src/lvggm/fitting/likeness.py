"""How alike two variables' loadings are."""

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.network.model.model import uniqueness


def profiles(loadings: Array, n_samples: float) -> Array:
    """Return rows whose products are the likeness of two variables' loadings.

    That is their cosine, in units of each variable's own noise, once all hidden variables have
    the same weight. It fades for loadings that are no larger than their sampling error.
    """
    basis, triangle = np.linalg.qr(loadings / uniqueness(loadings))
    error = np.sum(np.linalg.pinv(triangle) ** 2) / n_samples
    return basis / np.sqrt(squared_norms(basis) + error + np.finfo(float).tiny)[:, None]
