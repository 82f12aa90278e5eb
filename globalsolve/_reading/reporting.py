"""What a file's `stoch_simul` asks Dynare to report. It never changes the model."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

_NUMBER = re.compile(r"(\d{1,20}(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")


@dataclass(frozen=True)
class Reporting:
    """Empty or None where the file does not say."""

    variables: tuple[str, ...] = ()
    irf: int | None = None
    hp_filter: float | None = None


def read_reporting(tokens: Sequence[str], variables: Collection[str]) -> Reporting | None:
    """From the tokens after the command's name."""
    end = max((k for k, token in enumerate(tokens) if token == ")"), default=-1)
    triples = zip(tokens[:end], tokens[1:end], tokens[2:end], strict=False)
    options = {a.lower(): float(c) for a, b, c in triples if b == "=" and _NUMBER.fullmatch(c)}
    listed = tuple(dict.fromkeys(name for name in tokens[end + 1 :] if name in variables))
    found = Reporting(listed, int(options.get("irf", 0)) or None, options.get("hp_filter") or None)
    return None if found == Reporting() else found
