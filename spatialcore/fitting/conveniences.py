"""The one seam through which a `Fit`'s methods reach `analysis`, the layer above. Each import waits for a call."""

from typing import Any

import pandas as pd


class Conveniences:
    def impacts(self: Any, **options: Any) -> pd.DataFrame:
        """Average direct, indirect and total impacts with intervals: a row for each variable and outcome."""
        from spatialcore.analysis.impacts import average_impacts

        return average_impacts(self, **options)

    def local_impacts(self: Any, variable: str, outcome: Any = None, **options: Any) -> pd.DataFrame:
        """Each unit's `direct`, `spill_in` and `spill_out` impact of a variable on an outcome."""
        from spatialcore.analysis.impacts import local_impacts

        return local_impacts(self, variable, outcome, **options)
