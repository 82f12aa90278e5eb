"""Split a system of equations into blocks that can be solved one after another.

scipy has both graph algorithms, but takes longer to import than most steady states take to find.
"""

from collections.abc import Iterable

Graph = list[list[int]]


def triangular_blocks(uses: Graph, n: int) -> list[tuple[list[int], list[int]]]:
    """Equations and unknowns by block, given the unknowns that each equation uses.

    This is Dulmage and Mendelsohn's decomposition. Where equations cannot all be paired with
    unknowns, as with a unit root, those with too few unknowns form one block and those with too
    many another.
    """
    paired = _pair(uses)
    # The nodes are the equations, and one for each of those two blocks.
    short, spare = len(uses), len(uses) + 1
    owner = dict.fromkeys(range(n), short) | paired
    needs = [[owner[j] for j in row] for row in uses] + [[], []]
    needs[short] += _postorder(_reversed(needs), [short], set())
    for i in _postorder(needs, set(range(len(uses))) - set(paired.values()), set()):
        needs[i].append(spare)
        needs[spare].append(i)
    owned: Graph = [[] for _ in needs]
    for j, i in owner.items():
        owned[i].append(j)
    # Kosaraju's second pass gives each strong component after those that it needs.
    blocks, seen = [], set[int]()
    for root in reversed(_postorder(_reversed(needs), range(len(needs)), set())):
        nodes = sorted(_postorder(needs, [root], seen))
        if rows := [i for i in nodes if i < short]:
            blocks.append((rows, sorted(j for i in nodes for j in owned[i])))
    return blocks


def _pair(uses: Graph) -> dict[int, int]:
    """As many unknowns as possible, each with an equation of its own."""
    equation_of: dict[int, int] = {}
    unknown_of: dict[int, int] = {}
    for start in range(len(uses)):
        reached_from: dict[int, int] = {}
        queue, free = [start], None
        for i in queue:
            new = [j for j in uses[i] if j not in reached_from]
            reached_from |= dict.fromkeys(new, i)
            if (free := next((j for j in new if j not in equation_of), None)) is not None:
                break
            queue += [equation_of[j] for j in new]
        while free is not None:
            i = equation_of[free] = reached_from[free]
            unknown_of[i], free = free, unknown_of.get(i)
    return equation_of


def _reversed(graph: Graph) -> Graph:
    result: Graph = [[] for _ in graph]
    for i, row in enumerate(graph):
        for j in row:
            result[j].append(i)
    return result


def _postorder(graph: Graph, roots: Iterable[int], seen: set[int]) -> list[int]:
    """The nodes reached from `roots` and not yet `seen`, as a depth-first search leaves them."""
    order, stack = [], [(-1, iter(roots))]
    while stack:
        node, rest = stack[-1]
        child = next((j for j in rest if j not in seen), None)
        if child is None:
            order.append(node)
            stack.pop()
        else:
            seen.add(child)
            stack.append((child, iter(graph[child])))
    return order[:-1]
