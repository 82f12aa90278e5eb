"""A comparison as HTML: one page that needs no other file, no script and no network."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from html import escape as escape_html
from itertools import islice

import pandas as pd

from globalsolve._comparison.contents import Contents
from globalsolve._comparison.display import Cell, Grid, lay_out
from globalsolve._comparison.verdict import TRUSTED_ERROR
from globalsolve._model.model import Model
from globalsolve._version import __version__

_MOST_SHOCKS, _MOST_PAIRS, _LONGEST_NAME = 6, 10, 40
#: A variable that moves by less is constant but for rounding.
_LEAST_SPREAD = 1e-9
_KEY = (
    "Gaps are shares of the variable's standard deviation, or for portfolio levels of the "
    "holding's size. Euler errors are in log10, for the worst equation."
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body{margin:0;background:#fff;color:#222;font:15px/1.5 system-ui,sans-serif}
main{max-width:64rem;margin:0 auto;padding:2rem 1.2rem 4rem}
h1{font-size:1.7rem;margin:0}h3{font-size:1rem;margin:1.8rem 0 .3rem}
h2{font-size:1.2rem;margin:2.6rem 0 .5rem;padding-bottom:.2rem;border-bottom:1px solid #ddd}
p,li{overflow-wrap:anywhere}p{margin:.4rem 0}.small,footer{color:#666;font-size:.87rem}
.verdict{margin:1.2rem 0;padding:.8rem 1rem;border-left:4px solid #0072b2;background:#f2f7fb;
font-size:1.05rem}
nav{margin:.6rem 0}nav a{margin-right:1rem;white-space:nowrap}a{color:#0072b2;text-decoration:none}
.wide{overflow-x:auto;margin:1.1rem 0}
table{border-collapse:collapse;min-width:60%;font-size:.87rem;font-variant-numeric:tabular-nums;
border-top:1.5px solid #222;border-bottom:1.5px solid #222}
th,td{padding:.18rem .7rem;text-align:right;white-space:nowrap}.label{text-align:left}
thead th{border-bottom:1px solid #222}tbody th{padding-top:.55rem;border-bottom:1px solid #ddd}
tbody tr:hover td{background:#f6f6f6}td small{color:#777}
.good{background:#e2f3ea}.poor{background:#fbe5da}.unclear{background:#fdf4d7}
img{display:block;max-width:100%;margin:.8rem 0}details{margin:.6rem 0}
summary{cursor:pointer;color:#0072b2}footer{margin-top:3rem}
@media print{nav{display:none}img,table{break-inside:avoid}h2,h3{break-after:avoid}}
"""


def brief(comparison: Contents) -> str:
    """For a notebook, which has styles of its own."""
    return f"<div>{_paragraph(comparison.verdict)}{''.join(_overview(comparison))}</div>"


def page(comparison: Contents) -> str:
    lineup = comparison._lineup
    sections = {
        "Steady states": _steady_states(comparison),
        "Accuracy": _accuracy(comparison),
        "Policy functions": _policies(comparison),
        "Paths": _paths(comparison),
        "At the constraint": _episode(comparison),
        "Impulse responses": _responses(comparison),
        "Long run": _long_run(comparison),
        "Welfare": _welfare(comparison),
        "How it is judged": _rules(comparison),
    }
    filled = [(title, text) for title, parts in sections.items() if (text := "".join(parts))]
    title = _text(f"{lineup.model.name}: can the local solution be trusted?")
    body = [
        f"<h1>{title}</h1>",
        _paragraph(comparison.verdict, "verdict"),
        *_overview(comparison),
        _paragraph(_KEY, "small"),
        _items(comparison.notes),
        "<nav>",
        *(f'<a href="#part{k}">{name}</a>' for k, (name, _) in enumerate(filled)),
        "</nav>",
        *(f'<h2 id="part{k}">{name}</h2>{text}' for k, (name, text) in enumerate(filled)),
        f"<footer>globalsolve {__version__}, seed {lineup.seed}. {_parameters(lineup.model)}"
        "</footer>",
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body><main>\n"
        + "\n".join(body)
        + "\n</main></body></html>\n"
    )


def _overview(comparison: Contents) -> Iterator[str]:
    yield _table(comparison, "verdict")
    yield _table(comparison, "methods")
    if "constraints" in comparison.tables:
        yield _table(comparison, "constraints")
    yield _items([f"{name} failed: {why}" for name, why in comparison.failures.items()])


def _steady_states(comparison: Contents) -> Iterator[str]:
    yield _paragraph("Where the economy rests if it expects shocks and none comes.")
    yield _table(comparison, "steady_states")
    if "portfolios" in comparison.tables:
        yield "<h3>Portfolios</h3>"
        yield _paragraph(
            "The portfolio error is how far a holding would move, in its own units, if today's "
            "equations were solved exactly. Small Euler errors do not certify a portfolio."
        )
        yield _table(comparison, "portfolios")


def _accuracy(comparison: Contents) -> Iterator[str]:
    if "euler_errors" in comparison.tables:
        yield _paragraph(
            "Each equation's expected residual over its largest term, at the same states for all: "
            "those of the reference's long run. Errors that are mere rounding are left out."
        )
        yield _figure(comparison, "Euler errors by equation", "errors")
        table = comparison.tables["euler_errors"]
        shown = table.rename(index=comparison._lineup.model.caption, level=1)
        yield _folded("The errors as a table", _table(comparison, "euler_errors", shown))


def _policies(comparison: Contents) -> Iterator[str]:
    lineup = comparison._lineup
    if not lineup.states:
        return
    yield _paragraph(
        "Every method at the same economic state. One state covers 99% of its long-run "
        "distribution, and the others rest. The vertical line marks the stochastic steady state."
    )
    has_gaps = "policy_gaps" in comparison.tables
    first = lineup.states[0]
    reasons = {first: ""}
    if has_gaps:
        reasons.setdefault(_most_contested(comparison), ", where the methods differ most")
    if lineup.episode and not any(map(lineup.meets_constraint, reasons)):
        for state in islice(filter(lineup.meets_constraint, lineup.states), 1):
            reasons[state] = ", where a constraint comes to bind"
    for state, why in reasons.items():
        yield f"<h3>{_text(f'Along {state}{why}')}</h3>"
        yield _figure(comparison, f"Policy functions along {state}", "policy", state=state)
        if has_gaps:
            yield _paragraph(f"The gaps to {lineup.reference}:")
            yield _figure(comparison, f"Gaps along {state}", "gaps", state=state)
    if has_gaps:
        yield _folded("The largest gap along each state", _table(comparison, "policy_gaps"))


def _most_contested(comparison: Contents) -> str:
    """The state along which some gap is the largest share of its variable's standard deviation."""
    tables, lineup = comparison.tables, comparison._lineup
    if lineup.reference not in lineup.panel:
        return lineup.states[0]
    spread = tables["panel_moments"].xs("std")[lineup.reference]
    level = tables["panel_moments"].xs("mean")[lineup.reference].abs()
    units = spread.where(spread > _LEAST_SPREAD * (1 + level))
    shares = tables["policy_gaps"].max(axis=1).div(units, level="variable").dropna()
    return str(shares.idxmax()[0]) if len(shares) else lineup.states[0]


def _paths(comparison: Contents) -> Iterator[str]:
    lineup = comparison._lineup
    if not lineup.panel:
        return
    yield _paragraph(
        "Every method starts from the reference's stochastic steady state and gets the same "
        "shocks. One path:"
    )
    yield _figure(comparison, "One path", "paths")
    yield _paragraph("The mean of many, in pairs with opposite shocks:")
    yield _figure(comparison, "The mean path", "average")
    yield "<h3>Short-panel moments</h3>"
    sample = f"Each path's own moments, averaged over {lineup.paths:,} paths of {lineup.horizon}"
    yield from _moments(comparison, "panel", f"{sample} periods.")


def _episode(comparison: Contents) -> Iterator[str]:
    lineup = comparison._lineup
    if lineup.episode:
        yield _paragraph(
            f"A stretch of one simulation in which a constraint binds under {lineup.reference}, "
            "for longer than in most such episodes. Every method gets the same shocks."
        )
        yield _figure(comparison, "An episode in which a constraint binds", "episode")


def _responses(comparison: Contents) -> Iterator[str]:
    lineup = comparison._lineup
    for k, shock in enumerate(lineup.shocks[:_MOST_SHOCKS]):
        words = lineup.model.long_names.get(shock, shock)
        law = lineup.model.distributions.get(shock)
        size = "One occurrence" if law and law.is_discrete else "One standard deviation"
        title = f"{size} of {shock}" + f" ({words})" * (words != shock)
        figure = _figure(comparison, title, "irf", shock=shock)
        yield _folded(title, figure) if k else _paragraph(f"{title}, and no other shock.") + figure
    if more := lineup.shocks[_MOST_SHOCKS:]:
        yield _paragraph(f"globalsolve compare --plot irf draws {', '.join(more)} too.", "small")


def _long_run(comparison: Contents) -> Iterator[str]:
    if comparison._lineup.ergodic:
        yield _paragraph("The ergodic distributions, from long simulations with the same shocks.")
        yield _figure(comparison, "Ergodic distributions", "distribution")
        yield "<h3>Ergodic moments</h3>"
        periods = comparison._lineup.periods
        yield from _moments(comparison, "ergodic", f"From {periods:,} periods, after a burn-in.")


def _moments(comparison: Contents, kind: str, sample: str) -> Iterator[str]:
    hp = comparison._lineup.hp
    filtered = f" All but the means are of the HP cycle, with smoothing {hp:g}." if hp else ""
    yield _paragraph(f"{sample} Standard errors are in brackets.{filtered}")
    yield _table(comparison, f"{kind}_moments")
    if (name := f"{kind}_correlations") in comparison.tables:
        table = comparison.tables[name]
        values = table.xs("correlation")
        apart = (values.max(axis=1) - values.min(axis=1)).fillna(0.0).nlargest(_MOST_PAIRS)
        yield _paragraph("The correlations on which the methods differ most:")
        yield _table(comparison, name, table[table.index.droplevel(0).isin(apart.index)])


def _welfare(comparison: Contents) -> Iterator[str]:
    if "welfare" in comparison.tables:
        yield _paragraph(
            "The constant consumption that is as good as each method's allocation, starting from "
            "the reference's stochastic steady state. A positive gap is no gain: "
            "an approximate allocation need not be feasible."
        )
        yield _table(comparison, "welfare")


def _rules(comparison: Contents) -> Iterator[str]:
    lineup = comparison._lineup
    yield _paragraph(
        f"A method is good if its largest gap to the reference, {lineup.reference}, is at most "
        f"{100 * comparison._tolerance:g}%. It is unclear if that lies within two standard errors, "
        f"or if the reference is in doubt, as when its mean Euler error exceeds "
        f"{TRUSTED_ERROR:.0e}."
    )
    items = [
        f"Short horizons: the root mean square gap over {lineup.horizon} periods, as a share of "
        "the variable's standard deviation in them.",
        "Long run: the gap in the ergodic mean or standard deviation, as a share of the latter.",
        "Portfolio levels: the root mean square gap in a holding, as a share of its size.",
        "Portfolio moves: the same gap about each path's mean, as a share of the holding's moves.",
    ]
    yield _items(items if lineup.model.holdings else items[:2])


def _figure(
    comparison: Contents,
    title: str,
    kind: str,
    state: str | None = None,
    shock: str | None = None,
) -> str:
    from globalsolve._figures.style import render

    # As an image, an SVG can neither run anything nor clash with another's identifiers.
    content = base64.b64encode(
        render(comparison.plot(kind, state=state, shock=shock), "svg")
    ).decode()
    return f'<img alt="{_text(title)}" src="data:image/svg+xml;base64,{content}">'


def _table(comparison: Contents, name: str, rows: pd.DataFrame | None = None) -> str:
    if name not in comparison.tables:
        return ""
    grid = lay_out(name, comparison.tables[name] if rows is None else rows)
    head = "".join(f"<th{_kind(grid, k)}>{_text(text)}</th>" for k, text in enumerate(grid.head))
    long_names = comparison._lineup.model.long_names if grid.labels == 1 else {}
    lines = []
    for heading, block in grid.blocks.items():
        if heading:
            lines.append(f'<th class="label" colspan="{len(grid.head)}">{_text(heading)}</th>')
        lines += ["".join(_cell(grid, k, x, long_names) for k, x in enumerate(r)) for r in block]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="wide">{table}</div>'


def _kind(grid: Grid, column: int, tone: str = "") -> str:
    classes = " ".join(filter(None, ["label" * (column < grid.labels), tone]))
    return f' class="{classes}"' if classes else ""


def _cell(grid: Grid, column: int, cell: Cell, long_names: Mapping[str, str]) -> str:
    words = long_names.get(cell.text, "") if cell.is_name else ""
    words = words if len(words) <= _LONGEST_NAME else f"{words[: _LONGEST_NAME - 1].rstrip()}…"
    aside = words if words != cell.text else ""
    aside = f"({cell.aside})" if cell.aside else aside
    small = f" <small>{_text(aside)}</small>" if aside else ""
    return f"<td{_kind(grid, column, cell.tone)}>{_text(cell.text)}{small}</td>"


def _parameters(model: Model) -> str:
    return _text(", ".join(f"{name} = {value:.6g}" for name, value in model.parameters.items()))


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{_text(text)}</p>' if kind else f"<p>{_text(text)}</p>"


def _items(texts: Sequence[str]) -> str:
    items = "".join(f"<li>{_text(text)}</li>" for text in texts)
    return f'<ul class="small">{items}</ul>' if items else ""


def _folded(title: str, content: str) -> str:
    return f"<details><summary>{_text(title)}</summary>{content}</details>"


def _text(text: str) -> str:
    return escape_html("".join(c if c.isprintable() else " " for c in text))
