"""The shapes in which arrays are written, and the complaint about a ragged one."""

from ses_control.files.location import LocatedError

FORMS = {
    1: "a list of numbers, as in [0.6, 0.8]",
    2: "a list of rows, as in [[0, 1], [1, 0]]",
    3: "one matrix for each time or point, in a list",
}


def check_even(shapes: list[tuple[int, ...]], at: tuple[int, ...], label: str) -> None:
    """Of the rows or matrices in one list. Rows that make it square are taken as meant."""
    usual = (len(shapes),) if (len(shapes),) in shapes else shapes[0]
    for index, shape in enumerate(shapes):
        if shape != usual:
            part = "Row" if len(shape) == 1 else "Matrix"
            raise LocatedError(
                (*at, index),
                f"{part} {index + 1} of {label} has {_size(shape)} entries, but "
                f"{part.lower()} {shapes.index(usual) + 1} has {_size(usual)}. Give each the "
                "same number, with commas between them and a point for decimals.",
            )


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
