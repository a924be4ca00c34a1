"""The meshes of a MED file, as plain arrays."""

from typing import Any

import numpy as np

_NAME = 80  # bytes


def _arrays(group: Any) -> dict[str, Any]:
    """With the number of entities, and the kind of axes where version 2 keeps it."""
    arrays = {key: np.ravel(group[key][()]) for key in ("COO", "NOD", "INN", "IFN", "FAM", "DES") if key in group}
    return arrays | {
        key: group[name].attrs.get(key) for name in ("COO", "NOD") if name in group for key in ("NBR", "REP")
    }


def _group_names(family: Any) -> list[bytes]:
    if "GRO/NOM" not in family:
        return []
    letters = family["GRO/NOM"][()].tobytes()
    return [letters[start : start + _NAME] for start in range(0, len(letters), _NAME)]


def _families(folder: Any) -> dict[int, list[bytes]]:
    return {int(family.attrs["NUM"]): _group_names(family) for family in folder.values()}


def _cell_fields(file: Any, names: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """Those with one step, by name and by type of element."""
    fields = {
        name: next(iter(field.values()))
        for name, field in file.get("CHA", {}).items()
        if name in names and len(field) == 1
    }
    whole = "MED_NO_PROFILE_INTERNAL/CO"
    return {
        name: {key: part[whole][()] for key, part in step.items() if whole in part} for name, step in fields.items()
    }


def run(path: str, field_names: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    import h5py

    file, meshes = h5py.File(path, "r"), {}
    for name, mesh in file.get("ENS_MAA", {}).items():
        # Version 2 has no steps, and keeps the families inside the mesh.
        steps = [mesh] if "NOE" in mesh else [mesh[key] for key in sorted(mesh) if key != "FAS" and "NOE" in mesh[key]]
        if not steps:
            continue
        families = mesh["FAS"] if "FAS" in mesh else file.get("FAS", {}).get(name, {})
        blocks = [(entity, *block) for entity in ("MAI", "FAC", "ARE") for block in steps[0].get(entity, {}).items()]
        meshes[name] = {
            "steps": len(steps),
            "is_grid": mesh.attrs.get("TYP") == 1,
            "axes": mesh.attrs.get("REP"),
            "nodes": _arrays(steps[0]["NOE"]),
            "blocks": {f"{entity}.{key}": _arrays(block) for entity, key, block in blocks},
            "node_families": _families(families.get("NOEUD", {})),
            "families": _families(families.get("ELEME", {})),
            "fields": _cell_fields(file, field_names) if len(file["ENS_MAA"]) == 1 else {},
        }
    return meshes
