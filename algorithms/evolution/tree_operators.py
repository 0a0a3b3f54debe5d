"""Crossover and mutation of the expression trees in `symbolic.trees`."""

from ..arrays import Array
from ..kernels import inline, kernel
from ..streams import below, normal, uniform
from ..symbolic.trees import (
    CALL,
    EMPTY,
    FIRST_CONSTANT,
    Grammar,
    arity,
    function_count,
    grow_tree,
    random_leaf,
    subtree_end,
)

_FUNCTION_BIAS = 0.9  # Koza's; otherwise half of all crossovers would only swap leaves
_MUTANT_DEPTH = 3


@inline
def choose_branch(stream: Array, grammar: Grammar, row: Array) -> int:
    """The formula's branch or that of an ADF which it calls, all equally likely."""
    while True:
        branch = below(stream, 1 + grammar.adfs)
        for position in range(grammar.length):
            if branch == 0 or row[position] == CALL + branch - 1:
                return branch


@kernel
def _choose_node(stream: Array, arities: Array, tree: Array) -> int:
    length = subtree_end(arities, tree, 0)
    wants_function = length > 1 and uniform(stream) < _FUNCTION_BIAS
    while True:
        position = below(stream, length)
        if (arity(arities, tree[position]) > 0) == wants_function:
            return position


@kernel
def graft(arities: Array, tree: Array, cut: int, donor: Array, root: int, child: Array) -> bool:
    """Write `tree` with the donor's subtree at `root` in place of that at `cut`, if it fits."""
    resume, donated = subtree_end(arities, tree, cut), subtree_end(arities, donor, root) - root
    length = cut + donated + subtree_end(arities, tree, 0) - resume
    if length > len(child):
        return False
    for k in range(len(child)):
        if k < cut:
            child[k] = tree[k]
        elif k < cut + donated:
            child[k] = donor[root + k - cut]
        else:
            child[k] = tree[resume + k - cut - donated] if k < length else EMPTY
    return True


@inline
def cross(stream: Array, arities: Array, tree: Array, donor: Array, child: Array) -> bool:
    """Subtree crossover. False if the child would be too long."""
    cut, root = _choose_node(stream, arities, tree), _choose_node(stream, arities, donor)
    return graft(arities, tree, cut, donor, root, child)


@inline
def mutate_subtree(
    stream: Array, grammar: Grammar, branch: int, tree: Array, spare: Array, child: Array
) -> None:
    """Replace any one subtree by a new one, full or grown, that fits."""
    length = subtree_end(grammar.arities, tree, 0)
    cut = below(stream, length)
    room = len(child) - length + subtree_end(grammar.arities, tree, cut) - cut
    depth = below(stream, _MUTANT_DEPTH + 1)
    grow_tree(stream, grammar, branch, depth, uniform(stream) < 0.5, room, spare)
    graft(grammar.arities, tree, cut, spare, 0, child)


@inline
def mutate_node(stream: Array, grammar: Grammar, branch: int, tree: Array) -> None:
    """Nudge a constant, or replace any other node by one with as many arguments."""
    position = below(stream, subtree_end(grammar.arities, tree, 0))
    node = tree[position]
    if node >= FIRST_CONSTANT and grammar.highest > grammar.lowest:
        step = normal(stream) * (grammar.highest - grammar.lowest) * 1e-4 ** uniform(stream)
        tree[position] = min(max(node + round(step), grammar.lowest), grammar.highest)
    elif arity(grammar.arities, node) == 0:
        tree[position] = random_leaf(stream, grammar, branch)
    else:
        while True:
            tree[position] = grammar.functions[below(stream, function_count(grammar, branch))]
            if grammar.arities[tree[position]] == grammar.arities[node]:
                return


@kernel
def depth_of(arities: Array, tree: Array, levels: Array) -> int:
    """The most levels below the root. `levels` is scratch space as long as the tree."""
    levels[0], waiting, position, deepest = 0, 1, 0, 0
    while waiting:
        waiting -= 1
        level = levels[waiting]
        deepest = max(deepest, level)
        for _ in range(arity(arities, tree[position])):
            levels[waiting] = level + 1
            waiting += 1
        position += 1
    return deepest
