"""Which of the user's own modules a Python file imports, found without running it."""

import ast
import warnings
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def syntax_tree(path: Path) -> ast.Module:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(path.read_bytes(), str(path))


def search_path(script: Path) -> list[Path]:
    """The file's folder and, if that is a package, the folder that holds the outermost package."""
    top = script.parent
    while (top / "__init__.py").is_file() and top.name.isidentifier():
        top = top.parent
    return list(dict.fromkeys([script.parent, top]))


def local_modules(script: Path) -> dict[str, Path]:
    """The files that `script` imports from beside it, directly or not, by their path from the import root."""
    roots = search_path(script)
    package = script.parent.relative_to(roots[-1]).parts
    queue = [script, *_files(roots[-1], package)]
    found = set(queue)
    while queue:
        path = queue.pop()
        if path.suffix != ".py" and path != script:
            continue
        try:
            tree = syntax_tree(path)
        except (SyntaxError, ValueError, RecursionError):
            continue  # Its bytes still count, and importing it will say what is wrong.
        fresh = set(_imported(tree, path, roots)) - found
        found |= fresh
        queue += fresh
    return {path.relative_to(roots[-1]).as_posix(): path for path in sorted(found - {script})}


def _imported(tree: ast.Module, path: Path, roots: list[Path]) -> Iterator[Path]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                for root in roots:
                    yield from _files(root, tuple(alias.name.split(".")))
        elif isinstance(node, ast.ImportFrom):
            module = tuple(node.module.split(".")) if node.module else ()
            bases = list(path.parents[node.level - 1 : node.level]) if node.level else roots
            for base in (base for base in bases if base.is_relative_to(roots[-1])):
                for alias in node.names:
                    yield from _files(base, (*module, alias.name))
                    if alias.name == "*" and (module or node.level):  # `__all__` may name any submodule.
                        yield from base.joinpath(*module).glob("*.py")


def _files(folder: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    for part in parts:
        candidates = [folder / part / "__init__.py", *(folder / (part + end) for end in (".py", *EXTENSION_SUFFIXES))]
        yield from (path for path in candidates if path.is_file())
        folder = folder / part


def defines(tree: ast.Module, name: str) -> bool:
    """Whether the module may bind `name`. A star import or a module `__getattr__` could bind anything."""
    queue: list[ast.AST] = list(tree.body)
    while queue:
        node = queue.pop()
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            if node.name in (name, "__getattr__"):
                return True
        elif isinstance(node, ast.alias):
            if (node.asname or node.name) in (name, "*"):
                return True
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id == name:
            return True
        else:
            queue += ast.iter_child_nodes(node)
    return False
