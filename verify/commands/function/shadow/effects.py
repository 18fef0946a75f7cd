"""What a statement of the user's may change, besides the names that it binds. In doubt, it is taken to."""

import ast
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .state import FUNCTIONS, bound, changed, common_attributes, last_name, path_to

MESSAGES = {"print", "warn", "warning", "debug", "info", "error", "critical", "exception"}
_DRAWS = {"seed", "random", "rand", "randn", "randint", "integers", "uniform", "normal", "standard_normal", "choice"}
_DRAWS |= {"lognormal", "exponential", "gamma", "beta", "poisson", "binomial", "pareto", "standard_t", "gauss"}
_DRAWS |= {"weibull", "multivariate_normal", "permutation", "shuffle", "negative_binomial", "triangular"}
_LOOKING = ("to_", "plot", "hist", "describe", "head", "tail", "save", "show", "write", "close", "summary", "display")
_MAKERS = ("__init__", "__post_init__")
_CONSUMING = {"pop", "popleft", "popitem", "send", "__next__", "read", "readline", "readlines", "rvs", "sample"}
_FILLING = {"next", "setattr", "delattr", "heappop", "heappush", "heapreplace", "heappushpop", "nan_to_num"}
_ITERATORS = {"iter", "map", "filter", "zip", "enumerate", "reversed", "reader", "iterrows", "itertuples"}
_ITERATORS |= {name for name in vars(itertools) if name[0] != "_"}
ANYTHING = {"globals", "vars", "locals", "exec", "modules"}
"""The names through which code can reach every global."""


def executed(statement: ast.AST) -> Iterator[ast.AST]:
    """Walk what runs when a statement does, which the bodies of its functions do not."""
    yield statement
    for child in statement.decorator_list if isinstance(statement, FUNCTIONS[:2]) else ast.iter_child_nodes(statement):
        if not isinstance(child, ast.Lambda):
            yield from executed(child)


def shared(node: ast.AST) -> set[str]:
    """Return the names with whose objects the value of an expression may share something."""
    if isinstance(node, ast.BinOp | ast.Compare | ast.UnaryOp | ast.JoinedStr | ast.Lambda):
        return set()
    own = {node.id} if isinstance(node, ast.Name) else set()
    return own.union(*map(shared, ast.iter_child_nodes(node)))


def written(node: ast.AST) -> set[str]:
    """Return the names whose objects a node changes in place."""
    names = set(changed(node)[:1])
    if isinstance(node, ast.AugAssign):
        names.add(path_to(node.target)[0])
    if isinstance(node, ast.Call):
        names.update(*(shared(keyword.value) for keyword in node.keywords if keyword.arg == "out"))
        name, options = last_name(node.func), [keyword.arg or "" for keyword in node.keywords]
        if isinstance(node.func, ast.Attribute) and (name in _DRAWS | _CONSUMING or "inplace" in options):
            names.add(path_to(node.func)[0])
        if name in _FILLING or any(option.startswith("overwrite") for option in options):
            names.update(*map(shared, node.args[:1]))
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            names.update(*map(shared, node.args[ufunc.nin :]))
        names.update(*(shared(keyword.value) for keyword in node.keywords if keyword.arg == "random_state"))
    return names - {""}


def suspected(node: ast.AST) -> set[str]:
    """Return the names that a call may change, since it is made for no result."""
    if not isinstance(node, ast.Expr) or not isinstance(node.value, ast.Call):
        return set()
    name = last_name(node.value.func)
    return set() if name in MESSAGES or name.startswith(_LOOKING) else shared(node.value)


def makes_iterator(statement: ast.AST) -> bool:
    """Whether a statement may bind something that is used up by being read."""
    value = getattr(statement, "value", None)
    return isinstance(value, ast.GeneratorExp) or (isinstance(value, ast.Call) and last_name(value.func) in _ITERATORS)


def mentioned(nodes: list[ast.AST]) -> set[str]:
    return {last_name(node) for node in nodes if isinstance(node, ast.Name | ast.Attribute)}


class Effect(NamedTuple):
    """What a function or a class may do when it is called, apart from what the functions that it names do."""

    declared: set[str]
    """The globals that it may bind."""
    outer: set[str]
    """The names from outside it whose objects it may change, its own among them."""
    handed: bool
    """Whether it may change an argument, its object, its class, or what it has enclosed."""
    names: set[str]
    """All that it mentions."""


def effect_of(definition: ast.AST, changes_arguments: frozenset[str]) -> Effect:
    """`changes_arguments` has the names of the functions that may."""
    nodes = list(ast.walk(definition))
    declared = {word for node in nodes if isinstance(node, ast.Global) for word in node.names}
    parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
    local = {bound(node) for node in nodes[1:]} - declared
    own = {
        id(node) for function in nodes if getattr(function, "name", "") in _MAKERS for node in _own_attributes(function)
    }
    names = set().union(*(written(node) | suspected(node) for node in nodes if id(node) not in own))
    for call in [node for node in nodes if isinstance(node, ast.Call)]:
        names |= shared(call) if last_name(call.func) in changes_arguments else set()
    for node in reversed(nodes):  # what a changed local was taken from
        if isinstance(node, ast.Assign | ast.For):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if names & {bound(part) for target in targets for part in ast.walk(target)}:
                names |= shared(node.value if isinstance(node, ast.Assign) else node.iter)
    inner = [node for node in nodes if isinstance(node, FUNCTIONS) and node is not definition]
    encloses = bool(inner and names & local) and not isinstance(definition, ast.ClassDef)
    keeps = encloses or any(isinstance(node, ast.Nonlocal | ast.Yield | ast.YieldFrom) for node in nodes)
    outer = names - local - parameters
    if isinstance(definition, ast.ClassDef) and _changes_itself(definition, nodes):
        outer.add(definition.name)
    return Effect(declared, outer, keeps or bool(names & parameters), mentioned(nodes))


def _changes_itself(kind: ast.ClassDef, nodes: list[ast.AST]) -> bool:
    """Whether a class's methods may change what its objects share."""
    common = {".__class__", *common_attributes(kind)}
    paths = [path for node in nodes if (path := changed(node))]
    methods = [n for n in nodes if isinstance(n, ast.FunctionDef) and "classmethod" in map(last_name, n.decorator_list)]
    classes = {"cls", *(parameter.arg for method in methods for parameter in method.args.args[:1])}
    through_cls = any(classes & (written(node) | suspected(node)) for node in nodes)
    return through_cls or any(not path[0] or common.intersection(path) for path in paths)


def _own_attributes(constructor: ast.AST) -> Iterator[ast.AST]:
    """Yield each `self.x` that a constructor sets, which changes nothing that was there before."""
    for node in ast.walk(constructor):
        if isinstance(node, ast.Attribute) and last_name(node.value) == "self":
            yield node
