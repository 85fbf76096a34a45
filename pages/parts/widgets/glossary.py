"""The words behind the help icons: `st.slider(..., help=explain("rho"))`."""

# Key: the name that pages use for the idea, and what it means.
TERMS = {
    "unit": ("Parcel", "One row of the layer. It may also be a grid cell, a district or a point."),
    "outcome": ("Outcome", "What the model explains, such as each parcel's land use."),
    "variable": (
        "Variable",
        "Something known about each parcel that may bear on its outcome, such as its zone.",
    ),
    "weights": (
        "Neighbours (spatial weights, W)",
        "Who counts as whose neighbour, and how much. Each parcel's weights add up to one, so its neighbours act "
        "through their average. You choose W; the data do not, so try more than one.",
    ),
    "contiguity": (
        "Touching (contiguity)",
        "Parcels are neighbours if they share an edge (rook), or an edge or a corner (queen).",
    ),
    "island": ("Island", "A parcel with no neighbours. Nothing spills into it."),
    "component": ("Separate group (component)", "Parcels linked to each other and to no others."),
    "hub": ("Hub", "A parcel with far more neighbours than the rest, such as one polygon for all the roads."),
    "propensity": (
        "Leaning (latent propensity)",
        "How strongly a parcel tends towards an outcome. It is never seen: only the outcome that results is.",
    ),
    "rho": (
        "Neighbour influence (rho)",
        "How much of its neighbours' average leaning a parcel takes on. At 0 each parcel goes its own way; near 1 "
        "like gathers with like and changes travel far; below 0 neighbours tend to differ.",
    ),
    "place_effect": (
        "Place effect",
        "What nearby parcels share and nobody measured, such as views, soil or reputation. It makes clusters "
        "without any parcel influencing another, so leaving it out overstates spillover.",
    ),
    "capacity": (
        "Capacity",
        "The homes that the zoning rules allow, less those that stand. It is arithmetic, not a forecast.",
    ),
    "verdict": (
        "Verdict",
        "Solid, caution or unreliable: what the checks on the model and the question found, with the reasons.",
    ),
    "lambda": (
        "Shared unseen factors (lambda)",
        "How alike neighbours are in what the model leaves out. It makes clusters, but nothing spills over.",
    ),
    "lag": (
        "Spatial lag model",
        "Each parcel's leaning depends on its neighbours' leanings, so a change in one place spills over.",
    ),
    "error": (
        "Spatial error model",
        "Neighbours share factors that the data do not record. Outcomes cluster, but a change stays where it is.",
    ),
    "sarar": ("Lag and error (SARAR)", "Both at once. One set of neighbours can seldom tell the two apart."),
    "durbin": (
        "Neighbours' variables (Durbin terms)",
        "The neighbours' average of a variable, as a variable.",
    ),
    "multiplier": (
        "Spatial multiplier",
        "A push to one parcel passes to its neighbours, then to theirs, and partly back, shrinking by rho at each "
        "step. The same push to every parcel grows 1 / (1 − rho) times.",
    ),
    "coefficient": (
        "Coefficient",
        "How a variable moves a parcel's leaning, before any spillover. For its effect on the outcome, read impacts.",
    ),
    "base": (
        "Base class",
        "The class that the others' coefficients are measured against. Predictions ignore it.",
    ),
    "direct": (
        "Direct impact",
        "The effect on a parcel of changing its own variable, with the echo from neighbours.",
    ),
    "indirect": ("Spillover (indirect impact)", "The effect of a change on all the other parcels."),
    "total": ("Total impact", "The direct impact and the spillover together."),
    "spill_in": ("Spill-in", "What a parcel feels when the variable changes at every other parcel."),
    "spill_out": ("Spill-out", "What a change at this parcel causes at all the others, added up."),
    "elasticity": ("Elasticity", "The percentage change in the outcome for a 1% change in a variable."),
    "displacement": (
        "Displacement",
        "If the region's total of a use is fixed, growth kept out of one place goes to others.",
    ),
    "probability": (
        "Probability",
        "The model's chance of an outcome at a parcel, from its variables and those of the parcels around it. It does "
        "not look at what the neighbours actually are.",
    ),
    "conditional": (
        "Given the neighbours",
        "The chance of an outcome at a parcel once every other parcel's actual outcome is known, but not its own.",
    ),
    "residual": (
        "Residual",
        "What is there, less what the model expects. Patches of one colour are clustering that the variables do "
        "not explain; a spatial model expects some.",
    ),
    "interval": (
        "95% interval",
        "The range that the data leave plausible, if the model and the neighbours are right. It does not cover "
        "being wrong about those.",
    ),
    "standard_error": ("Standard error", "How much an estimate would vary from one data set to the next."),
    "p_value": ("p-value", "How often chance alone would give a result this strong. Small means seldom."),
    "estimator": ("Estimator", "A method of working out a model's numbers from data."),
    "likelihood": (
        "Log-likelihood",
        "How probable the model makes the map that was observed. Higher is better, for the same outcome and parcels.",
    ),
    "aic": ("AIC and BIC", "The log-likelihood with a charge for each coefficient. Lower is better."),
    "separation": (
        "Separation",
        "A class never occurs in some category, such as no industry in a housing zone. The best coefficient would "
        "be infinite, so a weak penalty holds it finite.",
    ),
    "monte_carlo": (
        "Monte Carlo experiment",
        "Simulate many maps from known numbers, estimate the numbers from each, and compare with the truth.",
    ),
    "bias": ("Bias", "How far an estimator's average is from the truth."),
    "rmse": ("Typical error (RMSE)", "The root of the mean squared error: bias and scatter together."),
    "coverage": ("Coverage", "How often the 95% interval holds the truth. It should be about 95%."),
    "cross_validation": (
        "Spatial cross-validation",
        "Hide the outcomes in one block of the map, fit on the rest, and score the predictions for that block.",
    ),
    "calibration": ("Calibration", "Whether things given a 30% chance happen about 30% of the time."),
}


def explain(*keys: str) -> str:
    """Markdown for a help icon."""
    return "\n\n".join("**{}.** {}".format(*TERMS[key]) for key in keys)
