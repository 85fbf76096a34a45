"""What the models of a categorical outcome share."""

from typing import Any

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import find_label, levels_of
from spatialcore.common.limits import check_limit
from spatialcore.models.base import Model


class ClassModel(Model):
    kind = "classes"
    has_classes = True

    def indicator(self, y: Array) -> Array:
        return (y[..., None] == np.arange(len(self.outcomes))).astype(float)

    def codes(self, values: pd.Series) -> Array:
        return pd.Index(self.outcomes, dtype=object).get_indexer(values.astype(object))

    def support(self, y: Array) -> dict[str, Array]:
        return {f"'{label}'": y == position for position, label in enumerate(self.outcomes)}


def classes_of(values: pd.Series) -> tuple[Any, ...]:
    classes = levels_of(values)
    if len(classes) < 2:
        raise InputError(
            f"'{values.name}' is '{classes[0]}' for every unit, so there is nothing to explain. "
            "Choose an outcome with at least two classes."
        )
    check_limit(
        "classes",
        len(classes),
        f"classes in '{values.name}'",
        "Group them, or use the linear model for an amount.",
    )
    return classes


def base_class(values: pd.Series, classes: tuple[Any, ...], chosen: Any) -> Any:
    """The class that the user chose, or else the commonest."""
    if chosen is not None:
        return find_label(chosen, classes, f"class of '{values.name}'")
    counts = values.value_counts().to_dict()
    return max(classes, key=counts.__getitem__)
