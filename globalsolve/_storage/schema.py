"""What files hold, and the class behind each record. No other module knows both.

The quoted names are the format, and never change: where a class or an attribute is renamed, only
the class here or `Field(attribute=...)` follows. A new field gives `Field(absent=...)`. Any other
change needs a step in `migrations.py`.
"""

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._bases.splines import SplineBasis
from globalsolve._kernels.interpolant import Frame
from globalsolve._local.piecewise.rule import PiecewiseLinearRule
from globalsolve._local.portfolio_rules import BifurcationRule, DevereuxSutherlandRule
from globalsolve._local.rule import PolynomialRule
from globalsolve._model.distributions import Distribution
from globalsolve._model.model import Bounds, Equation, Model, OccbinConstraint, RegimeEquation
from globalsolve._model.recursive.constraints import Pair
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._model.recursive.separation import Separation
from globalsolve._reading.reporting import Reporting
from globalsolve._rules.fitted_expectations import FittedExpectations
from globalsolve._rules.global_rule import EDSRule, SplineRule
from globalsolve._shocks.chains import Chain
from globalsolve._storage import checks
from globalsolve._storage.records import (
    EXPRESSION,
    FLAG,
    MATRIX,
    NUMBER,
    TEXT,
    VECTOR,
    WHOLE,
    Field,
    Kind,
    Record,
    Schema,
    array_of,
    by_name,
    each,
    optional,
    plain,
    record,
    tuple_of,
)
from globalsolve._support.errors import Location
from globalsolve._support.history import Attempt

_MODEL = [
    Record("Location", Location, {"file": TEXT, "line": WHOLE}),
    Record(
        "Reporting",
        Reporting,
        {"variables": each(TEXT), "irf": optional(WHOLE), "hp_filter": optional(NUMBER)},
    ),
    Record("Bounds", Bounds, {"variable": TEXT, "lower": NUMBER, "upper": NUMBER}),
    Record(
        "Equation",
        Equation,
        {
            "lhs": EXPRESSION,
            "rhs": EXPRESSION,
            "label": TEXT,
            "where": Field(record("Location"), cosmetic=True),
            "holding": optional(TEXT),
            "side": WHOLE,
            "state": optional(TEXT),
            "bounds": optional(record("Bounds")),
            "text": Field(TEXT, absent="", cosmetic=True),
        },
    ),
    Record(
        "OccbinConstraint",
        OccbinConstraint,
        {
            "name": TEXT,
            "bind": EXPRESSION,
            "relax": EXPRESSION,
            "where": Field(record("Location"), cosmetic=True),
            "error_bind": optional(EXPRESSION),
            "error_relax": optional(EXPRESSION),
            "equation": optional(TEXT),
            "obstacle": Field(TEXT, cosmetic=True),
        },
    ),
    Record(
        "RegimeEquation",
        RegimeEquation,
        {"equation": record("Equation"), "bind": each(TEXT), "relax": each(TEXT)},
    ),
    Record(
        "Distribution",
        Distribution,
        {
            "kind": TEXT,
            "where": Field(record("Location"), cosmetic=True),
            "shape": NUMBER,
            "values": each(NUMBER),
            "probabilities": each(NUMBER),
            "moving": optional(EXPRESSION),
        },
        checks.distribution,
    ),
    Record(
        "Model",
        Model,
        {
            "name": Field(TEXT, cosmetic=True),
            "file": Field(TEXT, cosmetic=True),
            "variables": each(TEXT),
            "declared": WHOLE,
            "shocks": each(TEXT),
            "covariance": MATRIX,
            "parameters": by_name(NUMBER),
            "equations": each(record("Equation")),
            "aliases": by_name(tuple_of(TEXT, WHOLE)),
            "initval": by_name(NUMBER),
            "long_names": Field(by_name(TEXT), cosmetic=True),
            "tex_names": Field(by_name(TEXT), cosmetic=True),
            "ranges": by_name(tuple_of(NUMBER, NUMBER)),
            "epsilon": optional(TEXT),
            "locates": by_name(TEXT),
            "occbin_constraints": Field(each(record("OccbinConstraint")), absent=()),
            "regime_equations": Field(each(record("RegimeEquation")), absent=()),
            "shock_path": Field(optional(MATRIX), absent=None),
            "distributions": Field(by_name(record("Distribution")), absent={}),
            "path_foreseen": Field(FLAG, absent=False),
            "reporting": Field(optional(record("Reporting")), absent=None, cosmetic=True),
            "notes": Field(each(TEXT), cosmetic=True),
        },
        checks.model,
        unstored=("recipe",),
    ),
]

_PARTS_OF_GLOBAL_RULES = [
    Record(
        "Pair",
        Pair,
        {"push": Field(TEXT, "multiplier"), "gap": Field(TEXT, "slack"), "equation": WHOLE},
    ),
    Record(
        "RecursiveForm",
        RecursiveForm,
        {
            "exogenous": each(TEXT),
            "lags": each(TEXT),
            "tagged": each(TEXT),
            "unknowns": each(TEXT),
            "forward": WHOLE,
            "pairs": each(record("Pair")),
            "origins": each(EXPRESSION),
            "laws": by_name(EXPRESSION),
            "values": by_name(EXPRESSION),
            "state_equations": each(EXPRESSION),
            "residuals": each(EXPRESSION),
            "equations": each(WHOLE),
        },
        checks.recursive_form,
    ),
    Record(
        "Frame",
        Frame,
        {"in_logs": array_of(np.bool_, 1), "centre": VECTOR, "matrix": MATRIX},
        checks.frame,
    ),
    Record(
        "SplineBasis",
        SplineBasis,
        {
            "frame": record("Frame"),
            "axes": each(VECTOR),
            "local": FLAG,
            "knots": each(VECTOR),
            "straight": FLAG,
            "shear": Field(optional(MATRIX), absent=None),
            "regimes": Field(optional(MATRIX), absent=None),
        },
        checks.spline_basis,
    ),
    Record(
        "PolynomialBasis",
        PolynomialBasis,
        {
            "frame": record("Frame"),
            "degree": WHOLE,
            "terms": Field(optional(array_of(np.int64, 2)), absent=None),
            "regimes": Field(optional(MATRIX), absent=None),
        },
        checks.polynomial_basis,
    ),
    Record(
        "Separation",
        Separation,
        {"residuals": each(EXPRESSION), "integrands": each(EXPRESSION), "signs": each(WHOLE)},
    ),
    Record(
        "FittedExpectations",
        FittedExpectations,
        {
            "separation": record("Separation"),
            "basis": record("SplineBasis", "PolynomialBasis"),
            "coefficients": array_of(np.float64, 2, 3),
            "scales": VECTOR,
            "orientation": NUMBER,
            "linear": optional(MATRIX),
            "beyond": optional(MATRIX),
            "centre": VECTOR,
        },
    ),
    Record("Chain", Chain, {"values": MATRIX, "transitions": MATRIX, "rest": WHOLE}, checks.chain),
]

_RULE: dict[str, Kind | Field] = {
    "model": record("Model"),
    "states": each(TEXT),
    "steady_state": VECTOR,
    "rest": VECTOR,
    "persistence": NUMBER,
    "details": by_name(plain),
    "notes": each(TEXT),
}
_LOCAL_RULE = _RULE | {
    "arguments": each(TEXT),
    "centre": VECTOR,
    "from_lags": MATRIX,
    "from_shocks": MATRIX,
    "offset": VECTOR,
    "coefficients": MATRIX,
    "order": WHOLE,
    "pruned": FLAG,
}
_GLOBAL_RULE: dict[str, Kind | Field] = _RULE | {
    "form": record("RecursiveForm"),
    "basis": record("SplineBasis", "PolynomialBasis"),
    "coefficients": array_of(np.float64, 2, 3),
    "region": MATRIX,
    "chain": optional(record("Chain")),
    "expectations": Field(optional(record("FittedExpectations")), absent=None),
    "tails": Field(optional(NUMBER), absent=None),
}
_RULES = [
    Record("PolynomialRule", PolynomialRule, _LOCAL_RULE, checks.local_rule),
    Record("DevereuxSutherlandRule", DevereuxSutherlandRule, _LOCAL_RULE, checks.local_rule),
    Record("BifurcationRule", BifurcationRule, _LOCAL_RULE, checks.local_rule),
    Record(
        "PiecewiseLinearRule",
        PiecewiseLinearRule,
        _LOCAL_RULE | {"sides": each(WHOLE)},
        checks.piecewise_linear_rule,
    ),
    Record("SplineRule", SplineRule, _GLOBAL_RULE, checks.global_rule),
    Record("EDSRule", EDSRule, _GLOBAL_RULE, checks.global_rule),
]

_ACCURACY = Record(
    "Accuracy",
    Accuracy,
    {
        "labels": each(TEXT),
        "mean": VECTOR,
        "largest": VECTOR,
        "points": WHOLE,
        "outside": NUMBER,
        "exploded": NUMBER,
        "binding": by_name(NUMBER),
        "p99": Field(optional(VECTOR), absent=None),
        "while_binding": Field(optional(MATRIX), absent=None),
    },
    checks.accuracy,
)

_ATTEMPT = Record(
    "Attempt",
    Attempt,
    dict.fromkeys(("method", "grid", "outcome"), TEXT)
    | dict.fromkeys(("error", "seconds", "work"), NUMBER),
)

SCHEMA = Schema([*_MODEL, *_PARTS_OF_GLOBAL_RULES, *_RULES, _ACCURACY, _ATTEMPT])

#: What each kind of file holds at its top.
FILES = {
    "solution": {
        "rule": Field(record(*(rule.name for rule in _RULES))),
        "seconds": Field(NUMBER),
        "accuracy": Field(optional(record("Accuracy"))),
        "history": Field(each(record("Attempt")), absent=()),
    },
    "checkpoint": {
        "identity": Field(by_name(TEXT)),
        # The solver's journal. Only the version that wrote it reads it, so it may change without
        # a migration; but an entry's "start", if it has one, serves any version as a warm start.
        "entries": Field(each(by_name(plain))),
    },
}
