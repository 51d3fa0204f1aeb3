"""Noise says how far predictions are off. A draw of it gives each operation a factor."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from emjs_core.model.arrays import DOWNLOAD, PROCESSING, UPLOAD, Floats
from emjs_core.support.validation import Amount, Positive, Record

Start = Literal["planned", "early", "ready"]
"""The start rule says whether an operation waits for its planned start, or only for its turn.

Under `ready` it does not wait for a job that is not released, and a link takes whatever is ready.
"""


class Noise(Record):
    """Noise describes the errors of prediction.

    `factors`, actual over predicted, replace both coefficients.
    """

    processing_cv: Amount = 0.0
    transfer_cv: Amount = 0.0
    factors: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    position_error_m: Amount = 0.0

    def factors_at(self, normals: Floats) -> Floats:
        """Return the factors that standard normals stand for, both by draw, job and operation."""
        if self.factors:
            ranks = np.minimum(ndtr(normals) * len(self.factors), len(self.factors) - 1)
            return np.sort(self.factors)[ranks.astype(int)]
        sigma = np.zeros(3)
        sigma[[UPLOAD, DOWNLOAD]] = math.sqrt(math.log1p(self.transfer_cv**2))
        sigma[PROCESSING] = math.sqrt(math.log1p(self.processing_cv**2))
        return np.exp(sigma * normals - sigma**2 / 2)


def normals_of(seed: int, draws: range, jobs: int) -> Floats:
    """Return standard normals by draw and job: one for each operation, then two for the position.

    They follow from the seed and the draw's number alone. No algorithm is given this stream.
    """
    return np.stack([np.random.default_rng([seed, 3, d]).standard_normal((jobs, 5)) for d in draws])
