"""Names from a model file, as text that matplotlib can always draw."""

from __future__ import annotations

import textwrap
from functools import lru_cache

from matplotlib.mathtext import MathTextParser

from globalsolve._model.model import Model

_LONGEST_TEX, _LINE = 120, 34


def plain(text: str) -> str:
    """Text in which a dollar sign starts no formula."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")


def symbol(model: Model, name: str) -> str:
    """The TeX name if matplotlib can set it, else the name. `name` may have a lag: "k(-1)"."""
    base, bracket, lag = name.partition("(")
    tex = model.tex_names.get(base, "")
    formula = f"${tex}{bracket}{lag}$" if tex else ""
    return formula if tex and "$" not in tex and _can_set(formula) else plain(name)


def title(model: Model, name: str) -> str:
    """The long name followed by the symbol, on at most two lines."""
    base, short = name.partition("(")[0], symbol(model, name)
    words = model.long_names.get(base, base)
    lines = textwrap.wrap(words, _LINE, max_lines=2, placeholder="…")
    if words == base or not lines:
        return short
    lines = [plain(line) for line in lines]
    last = f"{lines[-1]}, {short}"
    if short.startswith("$") and not _can_set(last):
        last = f"{lines[-1]}, {plain(name)}"
    return "\n".join([*lines[:-1], last])


@lru_cache(maxsize=512)
def _can_set(text: str) -> bool:
    if len(text) > _LONGEST_TEX or not text.isprintable():
        return False
    try:
        box = MathTextParser("path").parse(text)
    except Exception:  # the parser's own errors are of many kinds
        return False
    return bool(0 < box.width < 600 and box.height < 60)  # points: \hspace can be any size
