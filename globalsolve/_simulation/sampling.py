"""Random paths of any rule, and the branches of one period ahead."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import Chain
from globalsolve._shocks.law import Draws
from globalsolve._simulation.binding import binding, constraints_of
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.threads import Threads

#: Numbers held at once by a long simulation: about what fits in a core's cache.
_STRETCH = 2**18
_GROUPS, _PATHS_PER_GROUP = 2, 16
_LEAST_SPACING = 10
_SHORTEST_HORIZON, _LONGEST_HORIZON = 100, 20_000
#: Paths that each get a rare event, for every point of the ergodic set; and how long they go on.
_AFTERMATH_SHARE, _LONGEST_AFTERMATH = 0.25, 40
_PERIOD = ("before", "memory", "shocks")


@dataclass(frozen=True, eq=False)
class ErgodicSample:
    """Points of the ergodic set: (points, ·) each."""

    before: Array
    memory: Array
    shocks: Array
    #: (2, m): the extremes of all periods, not only of those kept.
    extremes: Array
    #: Shares of periods outside the grid, and of paths that left the numbers altogether.
    outside: float
    exploded: float
    binding: Mapping[str, float]
    seed: int = 0
    #: The periods of rare events and those that follow, far more of them than chance would give.
    aftermath: ErgodicSample | None = None

    @property
    def with_aftermath(self) -> ErgodicSample:
        """All the states at which a rule must be right."""
        if (rare := self.aftermath) is None:
            return self
        parts = {n: np.vstack([getattr(x, n) for x in (self, rare)]) for n in _PERIOD}
        return replace(self, aftermath=None, **parts)  # type: ignore[arg-type]

    @property
    def switches(self) -> bool:
        """Whether some constraint binds in some periods and not in others, neither rarely."""
        return any(1e-3 < share < 1 - 1e-3 for share in self.binding.values())


def chain_of(rule: Rule) -> Chain | None:
    return rule.shocks.chain


def memory_length(rule: Rule, most: int) -> int:
    """The periods over which the slowest state keeps about a third of a deviation."""
    return math.ceil(1 / max(1 - rule.persistence, 1 / most))


def follow(
    rule: Rule, memory: Array, random: Draws, nodes: Indices | None = None
) -> tuple[Array, Array]:
    """Memories and shocks (paths, periods, ·) after `memory`; along a chain's `nodes`, if given."""
    if (chain := chain_of(rule)) and nodes is None:
        nodes = chain.wander(memory[:, -1].astype(np.int64), random.uniforms)
    draws = rule.shocks.along(memory, random.normals, nodes).transpose(2, 0, 1)
    return through(rule, memory, draws, nodes)


def through(rule: Rule, memory: Array, draws: Array, nodes: Indices | None) -> tuple[Array, Array]:
    """The same for given innovations, and any `nodes` (periods, paths)."""
    if nodes is None:
        return rule.advance(memory, draws), draws
    assert isinstance(rule, GlobalRule) and rule.chain is not None
    for name, values in zip(rule.driven, rule.chain.values[rule.chain.rows], strict=True):
        if name in rule.model.shocks:
            draws[:, :, rule.model.shocks.index(name)] = values[nodes.T]
    return rule.advance_on_chain(memory, draws, nodes), draws


def stretch_length(memory: Array) -> int:
    return max(_STRETCH // memory.size, 8)


def ignores_innovations(rule: Rule) -> bool:
    """Whether a chain alone moves the economy."""
    return isinstance(rule, GlobalRule) and rule.chain is not None and not rule.needs_innovations


def stretches(
    rule: Rule, memory: Array, periods: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """A long simulation from `memory`, piece by piece in constant memory."""
    length, paths, unused = stretch_length(memory), len(memory), ignores_innovations(rule)
    for done in range(0, periods, length):
        random = rule.shocks.draw(rng, min(length, periods - done), paths, chain_only=unused)
        path, shocks = follow(rule, memory, random)
        memory = path[:, -1]
        yield path, shocks


def burned_in(rule: Rule, paths: int, periods: int, rng: np.random.Generator) -> Array:
    """The memories of `paths` economies, `periods` after the stochastic steady state."""
    memory = np.tile(rule.rest, (paths, 1))
    for path, _ in stretches(rule, memory, periods, rng):
        memory = path[:, -1]
    return memory


def sample_ergodic_set(
    rule: Rule, size: int, seed: int, pool: Threads, placing: bool = True
) -> ErgodicSample:
    """About `size` points from a fresh simulation, the same for any number of threads.

    For `placing` a grid it runs twice as long, as the extremes then matter.
    """
    horizon, each, spacing = _schedule(rule, size, placing)
    generators = np.random.default_rng(seed).spawn(_GROUPS)
    groups = pool.map(lambda rng: _sample_group(rule, horizon, each, spacing, rng), generators)
    extremes = np.vstack([group.extremes for group in groups])
    ergodic = ErgodicSample(
        np.vstack([group.before for group in groups]),
        np.vstack([group.memory for group in groups]),
        np.vstack([group.shocks for group in groups]),
        np.array([extremes[::2].min(axis=0), extremes[1::2].max(axis=0)]),
        float(np.mean([group.outside for group in groups])),
        float(np.mean([group.exploded for group in groups])),
        {key: float(np.mean([g.binding[key] for g in groups])) for key in groups[0].binding},
        seed,
    )
    return (
        _with_rare_events(rule, ergodic)
        if rule.shocks.rare_events and len(ergodic.memory)
        else ergodic
    )


def _with_rare_events(rule: Rule, ergodic: ErgodicSample) -> ErgodicSample:
    """Some states get one each. Half are kept as it strikes, and half at some time after."""
    shocks, rng = rule.shocks, np.random.default_rng([ergodic.seed, 2])
    count = max(int(_AFTERMATH_SHARE * len(ergodic.memory)), 16 * len(shocks.rare_events))
    start, paths = ergodic.memory[rng.integers(len(ergodic.memory), size=count)], np.arange(count)
    length = min(2 * memory_length(rule, _LONGEST_AFTERMATH), _LONGEST_AFTERMATH)
    random = shocks.draw(rng, length, count)
    first, node = shocks.innovations(random.normals[0]), np.zeros(count, np.int64)
    if shocks.chain:
        node = shocks.chain.wander(start[:, -1].astype(np.int64), random.uniforms[:1])[0]
    shocks.force_rare_events(first, node, paths)
    later = shocks.chain.wander(node, random.uniforms[1:]) if shocks.chain else None
    nodes = None if later is None else np.vstack([node, later])
    draws = shocks.along(start, random.normals, nodes, first).transpose(2, 0, 1)
    path, draws = through(rule, start, draws, nodes)
    sound = np.isfinite(path[..., state_columns(rule)]).all(axis=(1, 2))
    times = np.where(rng.random(count) < 0.5, 0, rng.integers(length, size=count))
    before = np.where(times[:, None] > 0, path[paths, times - 1], start)
    seen = np.vstack([ergodic.extremes, *path[sound]])
    rare = replace(
        ergodic,
        before=before[sound],
        memory=path[paths, times][sound],
        shocks=draws[paths, times][sound],
    )
    return replace(
        ergodic,
        extremes=np.array([seen.min(axis=0), seen.max(axis=0)]),
        exploded=max(ergodic.exploded, (1 - sound.mean()) * _AFTERMATH_SHARE),
        aftermath=rare,
    )


def periods_sampled(rule: Rule, size: int, placing: bool) -> int:
    """What `sample_ergodic_set` simulates, on all its paths together."""
    horizon, each, spacing = _schedule(rule, size, placing)
    rare = int(_AFTERMATH_SHARE * size * _LONGEST_AFTERMATH) * bool(rule.shocks.rare_events)
    return _GROUPS * _PATHS_PER_GROUP * (horizon + each * spacing) + rare


def _schedule(rule: Rule, size: int, placing: bool) -> tuple[int, int, int]:
    """For each path: the periods to burn, the points to keep, and the periods between them."""
    wanted = (1 + placing) * memory_length(rule, _LONGEST_HORIZON)
    horizon = min(max(wanted, _SHORTEST_HORIZON), _LONGEST_HORIZON)
    each = -(-size // (_GROUPS * _PATHS_PER_GROUP))
    return horizon, each, max(2 * horizon // each, _LEAST_SPACING)


def _sample_group(
    rule: Rule, horizon: int, each: int, spacing: int, rng: np.random.Generator
) -> ErgodicSample:
    memory = burned_in(rule, _PATHS_PER_GROUP, horizon, rng)
    low, high, outside, done = memory.copy(), memory.copy(), 0, 0
    keys = [constraint.key for constraint in constraints_of(rule)]
    bound = np.zeros(len(keys))
    kept: list[tuple[Array, Array, Array]] = []
    for path, shocks in stretches(rule, memory, each * spacing, rng):
        times = np.arange(-done % spacing, path.shape[1], spacing)
        before = np.where(times[:, None] > 0, path[:, times - 1], memory[:, None])
        kept.append((before, path[:, times], shocks[:, times]))
        low, high = np.minimum(low, path.min(axis=1)), np.maximum(high, path.max(axis=1))
        outside += int(np.count_nonzero(rule.outside(path)))
        bound += binding(rule, memory, path, shocks).sum(axis=(1, 2))
        memory, done = path[:, -1], done + path.shape[1]
    columns = state_columns(rule)
    sound = np.isfinite(low[:, columns] + high[:, columns]).all(axis=1)
    before, memory, shocks = (
        np.concatenate(part, axis=1)[sound].reshape(sound.sum() * each, part[0].shape[2])
        for part in zip(*kept, strict=True)
    )
    extremes = [low[sound].min(axis=0, initial=np.inf), high[sound].max(axis=0, initial=-np.inf)]
    share = outside / (done * _PATHS_PER_GROUP)
    shares = dict(zip(keys, (bound / (done * _PATHS_PER_GROUP)).tolist(), strict=True))
    return ErgodicSample(
        before, memory, shocks, np.array(extremes), share, 1 - sound.mean(), shares
    )


def state_columns(rule: Rule) -> list[int]:
    """Where in the memory the variables behind the states are."""
    names = {state.partition("(")[0] for state in rule.states}
    return [i for i, name in enumerate(rule.model.variables) if name in names]


def branch_count(rule: Rule, normal: quadrature.Quadrature) -> int:
    chain = chain_of(rule)
    regimes = chain.branches[0].shape[1] if chain else 1
    return regimes * (1 if chain and not chain.partial else len(normal[1]))


def branch(rule: Rule, memory: Array, normal: quadrature.Quadrature) -> tuple[Array, Array]:
    """Tomorrow's memories (points, q, m) and weights (points, q): by the chain, and by `normal`
    for the shocks that it leaves."""
    shocks, chain, nodes = rule.shocks, chain_of(rule), None
    if chain and not chain.partial:
        draws, weights = np.zeros((1, len(rule.model.shocks))), np.ones((len(memory), 1))
    else:
        chances = shocks.moving.after(memory) if shocks.moving else memory.T[:0]
        draws, weights = shocks.innovations(normal[0].T).T, shocks.weights_at(normal, chances)
    if chain:
        today = memory[:, -1].astype(np.int64)
        targets, moves = chain.branches[0][today], chain.branches[1][today]
        nodes = np.repeat(targets, len(draws), axis=1).reshape(1, -1)
        weights = (moves[:, :, None] * weights[:, None]).reshape(len(memory), -1)
    draws = np.tile(draws, (weights.size // len(draws), 1))[:, None]
    tomorrow, _ = through(rule, np.repeat(memory, weights.shape[1], axis=0), draws, nodes)
    return tomorrow[:, 0].reshape(*weights.shape, -1), weights
