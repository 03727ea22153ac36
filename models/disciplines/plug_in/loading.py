"""Finds the object that ``"module:Name"`` or ``"file.py:Name"`` means. Only here does a case run code."""

import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import Any

from skipstone.components.collector import keep_last_collection
from skipstone.models.disciplines.plug_in.faults import PlugInError, blamed
from skipstone.models.disciplines.plug_in.spawning import forward


def find(reference: str, folder: Path) -> Any:
    """The named object, from a file or module beside the case or else from an installed module."""
    keep_last_collection()
    source, _, name = (part.strip() for part in reference.rpartition(":"))
    path = folder / (source if source.endswith(".py") else f"{source}.py")
    if not path.is_file() and source.endswith(".py"):
        raise PlugInError(f"{path} does not exist.")
    with blamed(f'"{source}" could not be imported'):
        if path.is_file():
            module = _from_file(path.resolve())
        else:
            with _searching(folder):
                module = importlib.import_module(source)
    if not hasattr(module, name):
        near = get_close_matches(name, [known for known in vars(module) if not known.startswith("_")], n=1)
        raise PlugInError(f'{source} has no "{name}".' + (f' Did you mean "{near[0]}"?' if near else ""))
    return getattr(module, name)


def _from_file(path: Path) -> ModuleType:
    # Named by place and content, so that two cases may each have a tank.py, and an edited file is read again.
    text = path.read_bytes()
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + text).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        forward(name, path.parent, path)
        try:
            with _searching(path.parent):
                # Compiled here, because an import would write a __pycache__ beside the user's case.
                exec(compile(text, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@contextmanager
def _searching(folder: Path) -> Iterator[None]:
    """Let a plug-in import its neighbours."""
    sys.path.append(str(folder.resolve()))
    before = set(sys.modules)
    try:
        yield
    finally:
        sys.path.remove(str(folder.resolve()))
        for name in sys.modules.keys() - before:
            if name.isidentifier() and ((folder / f"{name}.py").is_file() or (folder / name).is_dir()):
                forward(name, folder.resolve())
