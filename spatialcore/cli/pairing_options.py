"""`spatialcore fit --choose-band` and `--compare-weights`: Bhat's two choices for a pairwise fit."""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("choices for --estimator pairwise")
    group.add_argument(
        "--choose-band",
        nargs="*",
        type=float,
        metavar="METRES",
        help="try these pairing bands, or four usual ones, and report the fit with the least total variance",
    )
    group.add_argument(
        "--compare-weights",
        nargs="*",
        metavar="SPEC",
        help="rank these weights, or ten usual ones, beside --weights by CLIC over the same pairs",
    )


def choose(fit: Any, arguments: argparse.Namespace) -> tuple[Any, dict[str, Any], str]:
    """The fit to report, entries for the JSON record, and the same as text. Without the flags, nothing changes."""
    choices = {}
    if arguments.choose_band is not None:
        from spatialcore.experiments.pairing import choose_band

        choices["band_choice"] = choose_band(fit, arguments.choose_band or None)
        fit = choices["band_choice"].fit
    if arguments.compare_weights is not None:
        from spatialcore.experiments.pairing import compare_weights

        choices["weights_choice"] = compare_weights(fit, arguments.compare_weights or None)
    record = {
        name: {
            "best": one.best,
            "sentence": one.sentence,
            "table": one.table.reset_index().to_dict("records"),
        }
        for name, one in choices.items()
    }
    return fit, record, "\n\n".join(map(repr, choices.values()))
