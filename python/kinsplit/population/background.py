"""What a file says beyond its population: whom it left out, and the dates that its facts are of."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DEPARTED, UNSELECTED, EXCLUDED = "departed", "unselected", "excluded"


@dataclass(frozen=True, eq=False)
class Background:
    sire: NDArray[np.object_]  # as written, for each animal of the population
    dam: NDArray[np.object_]
    left_out: pd.DataFrame  # as `Population.animals`, those outside it that may well be alive
    reasons: NDArray[np.object_]  # for each of them: DEPARTED, UNSELECTED or EXCLUDED
    ages_on: date | None  # None unless the ages come from dates of birth
    last_record: date | None  # of the latest birth, death or departure
