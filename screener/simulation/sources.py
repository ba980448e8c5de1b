"""The source files that can shape a compiled function: its own, and all that it imports, at any remove.

The imports are read from the text, because a constant that Numba freezes into the code does not say where it came from.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# These only name and store the code, so neither they nor what they import can change it.
_BYSTANDERS = {Path(__file__), Path(__file__).with_name("code_cache.py")}


def digest(file: Path) -> str:
    """It does not depend on where the files are installed, or on when they were written."""
    parts = sorted(hashlib.sha256(path.name.encode() + text).digest() for path, text in sources(file).items())
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def sources(file: Path) -> dict[Path, bytes]:
    """Each file with its text. Imports are followed within screener and within the importing file's own package."""
    found: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path not in found and path not in _BYSTANDERS:
            found[path] = path.read_bytes()
            waiting += _imported_files(path, found[path])
    return found


def _imported_files(path: Path, text: bytes) -> Iterator[Path]:
    package = None
    for folder in path.parents:
        if not (folder / "__init__.py").is_file():
            break
        package = folder
    for level, module, names in _imports(text):
        top = module.partition(".")[0]
        if level:
            root = path.parents[level - 1]
        elif package and top == package.name:
            root = package.parent
        elif top == _PACKAGE.name:
            root = _PACKAGE.parent
        elif package is None:
            root = path.parent  # a script imports the files beside it
        else:
            continue
        place = root.joinpath(*module.split("."))
        own = _file_of(place)
        # A name that is taken from a package is either a module in it, or is defined in its __init__.py.
        members = [_file_of(place / name) for name in names] if place.is_dir() else []
        yield from filter(None, members if members and all(members) else [*members, own])


def _file_of(module: Path) -> Path | None:
    return next((path for path in (module / "__init__.py", Path(f"{module}.py")) if path.is_file()), None)


@lru_cache(maxsize=256)
def _imports(text: bytes) -> list[tuple[int, str, list[str]]]:
    """Each import's leading dots, its module, and the names that it takes, at any depth of the file."""
    found: list[tuple[int, str, list[str]]] = []
    waiting: list[ast.AST] = [ast.parse(text)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.ImportFrom):
            found.append((node.level, node.module or "", [alias.name for alias in node.names]))
        elif isinstance(node, ast.Import):  # `import a.b` also gives the names in `a`
            for parts in (alias.name.split(".") for alias in node.names):
                found += [(0, ".".join(parts[: count + 1]), []) for count in range(len(parts))]
        else:
            waiting += [child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)]
    return found
