from functools import cache

import numpy as np

from spatialcore.experiments.hidden_factor import hidden_town

OUTCOMES = {
    "probit": "built",
    "ordered-probit": "rank",
    "tobit": "floor",
    "linear": "amount",
    "multinomial-probit": "use",
}


@cache
def town(units):
    """A simulated town with a hidden factor, zoning that follows it, and an outcome for every model."""
    made = hidden_town(units, 0.3, metres=900, zoning="follows", seed=4)
    amount = made.layer["amount"].to_numpy()
    utilities = np.random.default_rng(0).standard_normal((units, 3)) + np.outer(amount, [0, 0.8, -0.6])
    layer = made.layer.assign(
        rank=np.digitize(amount, [-1, 0, 1]),
        floor=np.maximum(3 * amount, 0),
        use=np.array(["farm", "home", "shop"])[utilities.argmax(axis=1)],
    )
    return layer, made.weights


def dense_field(fit):
    """The field's covariance between units."""
    place = fit.problem.place
    root = place.lattice.prior(fit.params["place:range"] / place.lattice.step).root.toarray()
    half = fit.params["place:sd"] * place.to_units @ np.linalg.inv(root)
    return half @ half.T
