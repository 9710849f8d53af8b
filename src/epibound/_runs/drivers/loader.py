"""Import a user's model so that the code that runs is the code that was hashed."""

import importlib.util
import os
import site
import sys
import time
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from epibound._runs.errors import RunError
from epibound._runs.identity.imports import search_path
from epibound._runs.identity.sources import content_digest
from epibound._runs.model import Model


class Loader:
    """Takes over the loading of Python source in this process, however the import is spelled."""

    def __init__(self, model: Model) -> None:
        self._script = Path(model.words[0])
        self._roots = search_path(self._script)
        self._digests = {os.path.realpath(path): digest for path, digest in model.sources.items()}
        self._own = [path.resolve() for path in (*self._roots, Path(model.folder))]
        self._first_path = list(sys.path)
        libraries = [*sys.path, *site.getsitepackages(), site.getusersitepackages()]
        self._libraries = [Path(path).resolve() for path in libraries]
        self._started = time.time()
        self._refusal = ""

    def load(self) -> ModuleType:
        usual = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, fullname: str) -> CodeType | None:
            return self._compile(loader.path) or usual(loader, fullname)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
        sys.path[:0] = map(str, self._roots)
        package = self._script.parent.relative_to(self._roots[-1]).parts
        if package:
            importlib.import_module(".".join(package))
        name = ".".join([*package, self._script.stem.replace(".", "_")])
        if name in sys.modules:
            if package:
                return sys.modules[name]
            name = f"_model_{name}"  # The file is named like a library that is in use.
        spec = importlib.util.spec_from_file_location(name, self._script)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    def check(self) -> None:
        """Raise a refusal again, since the model may have caught it."""
        if self._refusal:
            raise RunError(self._refusal)

    def _compile(self, name: str) -> CodeType | None:
        """Compile the user's own file from source: a .pyc passes for current after a quick edit of equal length."""
        path = Path(name).resolve()
        if (digest := self._digests.get(str(path))) is not None:
            source = path.read_bytes()
            if content_digest(source) == digest:
                return compile(source, name, "exec", dont_inherit=True)
            self._refusal = f"{path} changed after the study was read. Run the study again to use the new code."
        elif self._is_local(path):
            self._refusal = (
                f"it loads {path} in a way that cannot be seen without running it, so an edit of that file would go "
                "unnoticed. Import it by name from beside the model, or list it under `files`."
            )
        else:
            return None
        raise ImportError(self._refusal)

    def _is_local(self, path: Path) -> bool:
        def depth(folders: list[Path]) -> int:
            return max((len(folder.parts) for folder in folders if path.is_relative_to(folder)), default=0)

        own, library = depth(self._own), depth(self._libraries)
        if library > own:
            return False
        # Code that a library generates, now or into a hidden cache, is not the user's.
        if any(part.startswith(".") for part in path.parts[own:]) or path.stat().st_mtime > self._started:
            return False
        return bool(own or depth([Path(entry).resolve() for entry in sys.path if entry not in self._first_path]))
