"""Tables in LaTeX, for the `booktabs` package. Nothing from a model file becomes a command."""

from __future__ import annotations

import re
import unicodedata
from itertools import groupby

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
    "—": "---",
    "…": r"\dots{}",
}
_GREEK = """α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ϑ vartheta
    ι iota κ kappa λ lambda μ mu µ mu ν nu ξ xi π pi ϖ varpi ρ rho ϱ varrho σ sigma ς varsigma τ tau
    υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega Γ Gamma Δ Delta ∆ Delta Θ Theta Λ Lambda Ξ Xi Π Pi
    Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega"""
_SIGNS = "× times · cdot ± pm ≤ leq ≥ geq ≠ neq ≈ approx ∞ infty ∂ partial → rightarrow ℓ ell"
#: By character, the formula for it. pdflatex knows none of them as text.
_FORMULAS = {c: f"\\{name}" for c, name in re.findall(r"(\S) (\w+)", f"{_GREEK} {_SIGNS}")}
_FORMULAS |= dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ−′", "oABEZHIKMNOPTX-'", strict=True))
#: What pdflatex sets with no package: these, and Latin letters with these accents.
_LATIN = "ßæÆœŒøØłŁı¡¿£§°‘’“”€"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
#: The only commands that a TeX name may use. All are in LaTeX itself.
_SYMBOLS = {command for command in _FORMULAS.values() if command.startswith("\\")}
_SYMBOLS |= {f"\\{name}" for name in ("star", "ast", "prime", "dagger", "circ")}
_OPERATORS = {f"\\{name}" for name in ("log", "ln", "exp", "min", "max", ",", ";")}
_WITH_ARGUMENT = """hat bar tilde dot ddot check breve vec widehat widetilde overline underline
    mathrm mathit mathbf mathcal mathsf"""
_ARGUMENTS = {f"\\{name}": 1 for name in _WITH_ARGUMENT.split()} | {"\\frac": 2, "_": 1, "^": 1}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\^\^|[^ ]", re.DOTALL)
_PLAIN = re.compile(r"[A-Za-z0-9()\[\]+\-*/=,.|<>:]")
_LONGEST_NAME = 200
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
    """Other scripts are left to XeLaTeX and LuaLaTeX; pdflatex shows a mark in their place."""
    runs = groupby(unicodedata.normalize("NFC", text), key=lambda c: _character(c) is None)
    return "".join(
        rf"\ifdefined\Umathchar {''.join(run)}\else[?]\fi{{}}"
        if foreign
        else "".join(_character(c) or "" for c in run)
        for foreign, run in runs
    )


def _character(c: str) -> str | None:
    if c in _ESCAPES or not c.isprintable():
        return _ESCAPES.get(c, " ")
    if c in _FORMULAS:
        return f"${_FORMULAS[c]}$"
    parts = unicodedata.normalize("NFD", c)
    base, marks = parts[0], parts[1:]
    accented = base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS
    if c.isascii() or c in _LATIN or (accented and c <= "ž"):
        return c
    kind, plain = unicodedata.decomposition(c).partition(" ")[0], unicodedata.normalize("NFKC", c)
    if kind in ("<sub>", "<super>") and plain.isascii() and plain.isalnum():
        return f"${{}}{'_' if kind == '<sub>' else '^'}{{{plain}}}$"
    return _character(base) if base in _FORMULAS else None


def is_harmless(tex: str) -> bool:
    """Whether a TeX name is a sound formula of letters, scripts and known symbols."""
    pending = _TOKEN.findall(f"{tex}}}")[::-1]
    if not 0 < len(tex.strip()) <= _LONGEST_NAME or re.search(r"' +['^]", tex):
        return False
    return _takes_group(pending) and not pending


def _takes_group(pending: list[str]) -> bool:
    """Pop tokens up to a closing brace. Nothing may have two scripts of one kind."""
    scripts = ""
    while pending and (token := pending.pop()) != "}":
        if token in ("_", "^", "'"):
            raised = "^" in scripts or ("'" in scripts and scripts[-1] != "'")
            if "_" in scripts if token == "_" else raised:
                return False
            scripts += token
        else:
            scripts = ""
        if token in _ARGUMENTS:
            if not all(_takes_argument(pending, token) for _ in range(_ARGUMENTS[token])):
                return False
        elif token not in _OPERATORS | {"'"} and not _is_atom(token, pending):
            return False
    return token == "}"


def _takes_argument(pending: list[str], command: str) -> bool:
    token = pending.pop() if pending else "}"
    if command in "_^" and token.startswith(r"\math") and token in _ARGUMENTS:
        return _takes_argument(pending, token)
    return _is_atom(token, pending)


def _is_atom(token: str, pending: list[str]) -> bool:
    if token == "{":
        return bool(pending) and _takes_group(pending)
    return token in _SYMBOLS or bool(_PLAIN.fullmatch(token))


def _line(cells: list[str]) -> str:
    # After a line's end, a bracket or a star would be read as its option.
    guard = "{}" if cells[0].lstrip().startswith(("[", "*")) else ""
    return guard + " & ".join(cells) + r" \\"


def _label(cell: Cell, model: Model) -> str:
    tex = model.tex_names.get(cell.text, "") if cell.is_name else ""
    tex = "".join(f"{_FORMULAS[c]} " if c in _FORMULAS else c for c in tex)
    return f"${tex}$" if is_harmless(tex) else escape(str(cell))


def _value(cell: Cell) -> str:
    return _number(cell.text) + (f" ({_number(cell.aside)})" if cell.aside else "")


def _number(text: str) -> str:
    found = _NUMBER.fullmatch(text)
    if not found:
        return escape(text)
    return rf"${found[1]}\times10^{{{found[2]}}}$" if found[2] else f"${found[1]}$"
