"""Carries OpenMDAO's ``model_options`` into a case, so that the guess and the verification share them."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from skipstone.models.definition import MissionDefinition
from skipstone.models.disciplines.names import identifier
from skipstone.models.disciplines.plug_in.reading import read


def option_changes(mission: MissionDefinition, model: Any) -> dict[str, Any]:
    """The changes to a mission that set its plug-ins' options, as the problem of its ``model`` asks.

    A pattern is matched against ``<model's path>.disciplines.<entry>_model``, and the subsystems below that.
    """
    # A system has no public way to them. Should this one go, ``PlugInComponent`` refuses what is not applied.
    model_options: Mapping[str, Any] = (getattr(model, "_problem_meta", None) or {}).get("model_options", {})
    changes: dict[str, Any] = {}
    for entry in mission.disciplines if model_options else ():
        if not entry.is_plug_in:
            continue
        interface = read(entry.name, {**entry.options, "model": entry.model}, mission.folder)
        root = f"{model.pathname}.disciplines.{identifier(entry.name)}_model".lstrip(".")
        key = f'disciplines."{entry.name}"'
        inner = []
        for subsystem, known in interface.subsystems.items():
            chosen = {
                name: value
                for pattern, options in model_options.items()
                if fnmatchcase(f"{root}.{subsystem}".rstrip("."), pattern)
                for name, value in options.items()
                if name in known
            }
            if not subsystem:
                changes |= {f'{key}."{name}"': value for name, value in chosen.items()}
            elif chosen:
                inner.append({**chosen, "path": subsystem})
        if inner:
            changes[f"{key}.subsystem_options"] = [*entry.options.get("subsystem_options", ()), *inner]
    return changes
