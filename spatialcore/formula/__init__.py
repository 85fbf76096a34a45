"""From a formula's text to columns of numbers. The text is interpreted, never executed."""

from spatialcore.formula.dot import expand_dot
from spatialcore.formula.expression import Expression
from spatialcore.formula.parse import Formula, parse_formula, quote, wide_columns, wide_stems
from spatialcore.formula.terms import Columns, Terms, Variable

__all__ = [
    "Columns",
    "Expression",
    "Formula",
    "Terms",
    "Variable",
    "expand_dot",
    "parse_formula",
    "quote",
    "wide_columns",
    "wide_stems",
]
