"""Keeps the import paths of earlier releases working."""

MOVED = {
    **{name: f"core.{name}" for name in ("arrays", "errors", "fidelity", "limits", "matrices")},
    "graph": "compat.complete_graph",
    "json_schemas": "lab.json_schemas",
    "playback": "values.playback",
    "program": "values.program",
    "storage.reading": "results.reading",
    "storage.result": "results.result",
}
