"""Split a system of equations into blocks that can be solved one after another."""

from graphlib import TopologicalSorter

import numpy as np


def triangular_blocks(uses: list[list[int]], n: int) -> list[tuple[list[int], list[int]]]:
    """Order equations into blocks, given the unknowns that each uses (Dulmage and Mendelsohn).

    Where equations cannot all be paired with unknowns, as with a unit root, the equations that
    share too few unknowns come first, and those with too many last.
    """
    from scipy.sparse import csgraph, csr_array

    def graph(edges: list[list[int]], width: int) -> csr_array:
        ends = np.cumsum([0, *map(len, edges)], dtype=np.int32)
        targets = np.array([j for row in edges for j in row], dtype=np.int32)
        return csr_array((np.ones(len(targets)), targets, ends), shape=(len(edges), width))

    uses = [sorted(set(row)) for row in uses]
    paired = csgraph.maximum_bipartite_matching(graph(uses, n), perm_type="column").tolist()
    # Nodes are the equations, one for all that is short of equations, and one for the spare ones.
    short, spare = len(uses), len(uses) + 1
    owner = dict.fromkeys(range(n), short) | {j: i for i, j in enumerate(paired) if j >= 0}
    needs = [[owner[j] for j in row] for row in uses] + [[], []]
    for i in _reachable(_reversed(needs), [short]):
        needs[short].append(i)
    for i in _reachable(needs, [i for i, j in enumerate(paired) if j < 0]):
        needs[i].append(spare)
        needs[spare].append(i)
    needs = [sorted(set(row)) for row in needs]
    count, labels = csgraph.connected_components(graph(needs, len(needs)), connection="strong")
    blocks: list[tuple[list[int], list[int]]] = [([], []) for _ in range(count)]
    for i in range(len(uses)):
        blocks[labels[i]][0].append(i)
    for j, i in owner.items():
        blocks[labels[i]][1].append(j)
    order = TopologicalSorter[int]()
    for i, row in enumerate(needs):
        order.add(labels[i], *(labels[k] for k in row if labels[k] != labels[i]))
    return [blocks[label] for label in order.static_order() if blocks[label][0]]


def _reversed(edges: list[list[int]]) -> list[list[int]]:
    result: list[list[int]] = [[] for _ in edges]
    for i, row in enumerate(edges):
        for j in row:
            result[j].append(i)
    return result


def _reachable(edges: list[list[int]], sources: list[int]) -> set[int]:
    seen, pending = set(sources), list(sources)
    while pending:
        new = set(edges[pending.pop()]) - seen
        seen |= new
        pending.extend(new)
    return seen
