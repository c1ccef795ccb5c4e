"""A device as it is written: its graph, and the entries `all` that its parts have in common."""

from typing import Any

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_SETUP_QUBITS
from ses_control.files.location import LocatedError
from ses_control.values.graph import Graph, coupler_name


def share_out(data: Any) -> Any:
    """With a Graph, and an entry of its own for every part. Nothing is validated yet."""
    if not isinstance(data, dict) or not isinstance(data.get("qubits"), dict):
        return data
    count = len(data["qubits"].keys() - {"all"})
    if not 2 <= count <= MAX_SETUP_QUBITS:
        raise ValueError(
            f"The device lists {count} qubits; a setup takes 2 to {MAX_SETUP_QUBITS}. "
            "List each as q1, q2, … under `qubits`."
        )
    given = data.get("graph", "complete")
    try:
        graph = Graph.parse(given.written if isinstance(given, Graph) else given, count)
    except InputError as error:
        raise LocatedError(("graph",), str(error)) from None
    couplers = _with_shared(data.get("couplers", {}), graph.coupler_names)
    return data | {
        "graph": graph.with_fixed(_fixed_pairs(graph, couplers)),
        "qubits": _with_shared(data["qubits"], graph.qubit_names),
        "couplers": couplers,
    }


def _fixed_pairs(graph: Graph, couplers: Any) -> list[tuple[int, int]]:
    """From entries that are not yet validated."""

    def is_fixed(part: Any) -> bool:
        return (
            part.get("fixed") if isinstance(part, dict) else getattr(part, "fixed", None)
        ) is not None

    if not isinstance(couplers, dict):
        return []
    return [pair for pair in graph.pairs if is_fixed(couplers.get(coupler_name(*pair)))]


def _with_shared(parts: Any, names: tuple[str, ...]) -> Any:
    """Each named part in order, its own values laid over those of `all`."""
    if not isinstance(parts, dict) or not isinstance(shared := parts.get("all", {}), dict):
        return parts
    if unknown := sorted(parts.keys() - {"all", *names}, key=str):
        listed = ", ".join(names if len(names) <= 12 else (*names[:3], "…", names[-1]))
        raise ValueError(f"There is no {unknown[0]} on this chip. It has {listed or 'none'}.")
    own = {name: parts.get(name) or {} for name in names}
    return {name: shared | part if isinstance(part, dict) else part for name, part in own.items()}
