"""Tables in LaTeX, for the `booktabs` package. Nothing from a model file becomes a command."""

from __future__ import annotations

import re

from globalsolve._comparison.display import Cell, Grid
from globalsolve._model.model import Model

_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
}
#: The only commands that a TeX name may use. All are in LaTeX itself.
_SYMBOLS = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda
    mu nu xi pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta
    Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega ell star ast prime dagger infty partial cdot
    times circ log ln exp min max , ;"""
_WITH_ARGUMENT = """hat bar tilde dot ddot check breve vec widehat widetilde overline underline
    mathrm mathit mathbf mathcal mathsf frac"""
_ALLOWED = frozenset(f"\\{name}" for name in (_SYMBOLS + " " + _WITH_ARGUMENT).split())
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\^\^|.", re.DOTALL)
_PLAIN = re.compile(r"[A-Za-z0-9 _^{}()\[\]+\-*/=,.'|<>:]")
#: A script or an accent with nothing to act on, or two scripts of one kind in a row.
_DANGLING = re.compile(
    rf"([_^]|\\({'|'.join(_WITH_ARGUMENT.split())}))\s*($|[}}_^])"
    r"|([_^])(\w|\\[A-Za-z]+|\{[^{}]*\})\4"
)
_NUMBER = re.compile(r"(-?[0-9.]+)(?:e(-?[0-9]+))?")


def to_latex(grid: Grid, model: Model) -> str:
    width = len(grid.head)
    lines = [
        rf"\begin{{tabular}}{{{'l' * grid.labels}{'r' * (width - grid.labels)}}}",
        r"\toprule",
        _line([escape(head) for head in grid.head]),
    ]
    for heading, rows in grid.blocks.items():
        lines.append(r"\midrule")
        if heading:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\emph{{{escape(heading)}}}}} \\")
        for row in rows:
            labels = [_label(cell, model) for cell in row[: grid.labels]]
            lines.append(_line(labels + [_value(cell) for cell in row[grid.labels :]]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(c, c if c.isprintable() else " ") for c in text)


def is_harmless(tex: str) -> bool:
    """Whether a TeX name is only letters, scripts and known symbols, in balanced braces."""
    depth = 0
    for token in _TOKEN.findall(tex):
        depth += (token == "{") - (token == "}")
        if depth < 0 or not (token in _ALLOWED or _PLAIN.fullmatch(token)):
            return False
    return depth == 0 and bool(tex.strip()) and not _DANGLING.search(tex)


def _line(cells: list[str]) -> str:
    # After a line's end, a bracket or a star would be read as its option.
    guard = "{}" if cells[0].lstrip().startswith(("[", "*")) else ""
    return guard + " & ".join(cells) + r" \\"


def _label(cell: Cell, model: Model) -> str:
    tex = model.tex_names.get(cell.text, "") if cell.is_name else ""
    return f"${tex}$" if is_harmless(tex) else escape(str(cell))


def _value(cell: Cell) -> str:
    return _number(cell.text) + (f" ({_number(cell.aside)})" if cell.aside else "")


def _number(text: str) -> str:
    found = _NUMBER.fullmatch(text)
    if not found:
        return escape(text)
    return rf"${found[1]}\times10^{{{found[2]}}}$" if found[2] else f"${found[1]}$"
