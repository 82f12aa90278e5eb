"""Say which constraints a local solution ignores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from globalsolve._local.rule import PolynomialRule
from globalsolve._model.constraints import JUMPS, has_constraints, switching_nodes
from globalsolve._simulation.binding import binding, constraints_of

_MOST_NAMED = 6


def noting_constraints(rule: PolynomialRule) -> PolynomialRule:
    """The rule with a note, if the model has bounds, kinks or jumps."""
    model, rest = rule.model, rule.steady_state[None]
    if not has_constraints(model):
        return rule
    binds = binding(rule, rest, rest[None], np.zeros((1, 1, len(model.shocks))))[:, 0, 0]
    parts = [
        f"`{constraint.name}` {'always' if bound else 'never'} binds"
        for constraint, bound in zip(constraints_of(rule), binds, strict=True)
    ]
    jumping = [e.label for e in model.equations if switching_nodes(e, JUMPS)]
    parts += [f"the comparison or sign in `{label}` never changes" for label in jumping]
    if not parts:
        return rule
    more = f", and so for {len(parts) - _MOST_NAMED} more" * (len(parts) > _MOST_NAMED)
    note = (
        "A local solution ignores bounds, `max`, `min` and `abs`. It keeps them as they are at the"
        f" steady state: {', '.join(parts[:_MOST_NAMED])}{more}."
        " A global method, or piecewise-linear, lets them switch."
    )
    return replace(rule, notes=(*rule.notes, note))
