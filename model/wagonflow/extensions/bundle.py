"""The modules beside an extension, held as text, so that every process runs the same code without a shared disk."""

import ast
import hashlib
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any


class Bundle:
    """The modules in `folder` that are named, and those there that they import. It is also their importer.

    Attributes:
        sources: each module's file and text. A package without `__init__.py` has its folder, and no text.
    """

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        self.sources: dict[str, tuple[Path, bytes | None]] = {}
        self._imported: dict[str, ModuleType] = {}
        waiting = list(names)
        while waiting:
            name = waiting.pop()
            if name in self.sources or not (path := _locate(name, folder)):
                continue
            parent = name.rpartition(".")[0]
            waiting.append(parent)
            with suppress(OSError):
                self.sources[name] = path, (source := None if path.is_dir() else path.read_bytes())
                waiting += imports(source or b"", path.parent, name if path.stem == "__init__" else parent)

    def __getstate__(self) -> dict[str, Any]:
        return {"sources": self.sources, "_imported": {}}

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let `import` give these modules, and not those of the same names that the process holds."""
        if not self.sources:
            yield
            return
        hidden = self._take_out()
        sys.modules.update(self._imported)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._imported = self._take_out()
            sys.modules.update(hidden)

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        path, source = self.sources[name]
        inside = [str(path)] if source is None else [str(path.parent)] if path.stem == "__init__" else None
        loader: Any = self
        return spec_from_file_location(name, path, loader=loader, submodule_search_locations=inside)

    def create_module(self, _: ModuleSpec) -> None:
        """None asks for an ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        path, source = self.sources[module.__name__]
        exec(compile(source or b"", path, "exec"), vars(module))

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in self.sources}


def sha256(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()


def imports(source: bytes, folder: Path | None, package: str = "") -> list[str]:
    """The names that some code may import. If it imports by computed names, any module in or just below `folder`."""
    names = list(_stated_imports(source, package))
    if folder and (b"import_module" in source or b"__import__" in source):
        for path in (*folder.glob("*.py"), *folder.glob("*/*.py")):
            names.append(".".join(filter(None, [package, *path.relative_to(folder).with_suffix("").parts])))
    return names


@lru_cache(256)
def _stated_imports(source: bytes, package: str) -> tuple[str, ...]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # which running the code will report
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    return tuple(names)


def _locate(name: str, folder: Path) -> Path | None:
    parts = name.split(".")
    if not all(parts) or parts[-1] in ("__init__", "__main__") or is_installed(parts[0]):
        return None
    stem = folder.joinpath(*parts)
    with suppress(OSError, ValueError):
        for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if file.is_file():
                return file
        # As in Python, a bare folder gives way to a real package, wherever that lies.
        if stem.is_dir() and (len(parts) > 1 or not getattr(find_spec(name), "origin", None)):
            return stem
    return None


@cache
def is_installed(package: str) -> bool:
    """Installed code does not travel, and a file of the same name beside an extension does not hide it."""
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    return package == "wagonflow" or package in sys.stdlib_module_names or bool(PathFinder.find_spec(package, folders))
