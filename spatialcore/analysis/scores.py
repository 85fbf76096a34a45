"""How close predictions come to what was observed. Both are tables of units by outcomes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.fitting.results import Fit

SMALLEST_CHANCE = 1e-12  # keeps one impossible outcome from making the log score infinite


@dataclass(frozen=True, eq=False)
class Scored:
    observed: pd.DataFrame  # for classes, one in the column of the unit's class
    predicted: pd.DataFrame
    classes: bool

    @classmethod
    def of(cls, fit: Fit, predicted: pd.DataFrame | None = None) -> "Scored":
        """The fit's known outcomes against its own predictions, or others for some of its units."""
        fit = fit.panel if predicted is None else fit
        problem = fit.problem
        predicted = fit.predict() if predicted is None else predicted
        observed = pd.DataFrame(
            problem.model.indicator(problem.y), problem.index, predicted.columns, dtype=float
        )
        observed = observed[problem.observed & problem.index.isin(predicted.index)]
        return cls(observed, predicted.loc[observed.index], problem.model.kind == "classes")

    def scores(self) -> pd.Series:
        """For classes: `log` and `brier` (lower is better), `accuracy`, and `auc` averaged over classes.

        `brier` sums over the classes, so with two it is twice the usual binary score. For amounts and shares:
        `rmse`, `mae`, and the `explained` part of the variance.
        """
        observed, predicted = self.observed.to_numpy(), self.predicted.to_numpy()
        errors = observed - predicted
        if not self.classes:
            variance = observed.var(axis=0).mean()
            explained = 1 - np.mean(errors**2) / variance if variance else np.nan
            return pd.Series(
                {"rmse": np.sqrt(np.mean(errors**2)), "mae": np.abs(errors).mean(), "explained": explained}
            )
        return pd.Series(
            {
                "log": -np.log(np.maximum((observed * predicted).sum(axis=1), SMALLEST_CHANCE)).mean(),
                "brier": (errors**2).sum(axis=1).mean(),
                "accuracy": np.trace(self.confusion()) / len(observed),
                "auc": self.auc().mean(),
            }
        )

    def confusion(self) -> pd.DataFrame:
        """Units by observed class (rows) and most likely class (columns)."""
        labels = self.observed.columns
        likeliest = np.eye(len(labels))[self.predicted.to_numpy().argmax(axis=1)]
        counts = (self.observed.to_numpy().T @ likeliest).round().astype(int)
        return pd.DataFrame(counts, labels.rename("observed"), labels.rename("predicted"))

    def roc(self, position: int) -> pd.DataFrame:
        """The ROC curve of one class against the rest; undefined if either never occurs."""
        observed, predicted = self._column(position)
        _, step = np.unique(-predicted, return_inverse=True)
        found = {"false_alarms": 1 - observed, "hits": observed}
        totals = pd.DataFrame(
            {name: np.r_[0, np.bincount(step, part).cumsum()] for name, part in found.items()}
        )
        return totals / totals.iloc[-1]

    def auc(self) -> pd.Series:
        curves = map(self.roc, range(self.observed.shape[1]))
        return pd.Series(
            [np.trapezoid(roc["hits"], roc["false_alarms"]) for roc in curves], self.observed.columns
        )

    def calibration(self, position: int, bins: int = 10) -> pd.DataFrame:
        """Mean `predicted` and `observed` in groups of about equal size, from the lowest prediction up."""
        observed, predicted = self._column(position)
        group = np.searchsorted(np.quantile(predicted, np.arange(1, bins) / bins), predicted)
        grouped = pd.DataFrame({"predicted": predicted, "observed": observed}).groupby(group)
        return grouped.mean().assign(units=grouped.size()).reset_index(drop=True)

    def _column(self, position: int) -> tuple[Array, Array]:
        return self.observed.iloc[:, position].to_numpy(), self.predicted.iloc[:, position].to_numpy()
