"""A state written as a histogram writes it: 001 or |001>, with the first qubit leftmost."""

import re

_WRITTEN = re.compile(r"\|\s*([01]{2,})\s*[>⟩〉]|([01]{2,})")


def bits_in(text: str) -> str | None:
    match = _WRITTEN.fullmatch(text.strip())
    return match and (match[1] or match[2])


def places_named(labels: list[str]) -> list[int] | None:
    """From 0, if the labels are the bitstrings of one excitation on each qubit, in any order."""
    states = [bits_in(label) or "" for label in labels]
    if not all(len(state) == len(states) and state.count("1") == 1 for state in states):
        return None
    places = [state.index("1") for state in states]
    return places if len(set(places)) == len(places) > 1 else None
