"""A text file cut into rows of cells, as numpy, pandas, MATLAB and spreadsheets write them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DATA_BYTES, MAX_DATA_ROWS, MAX_MATRIX_VALUES
from ses_control.files.kinds import Kind, check_kind
from ses_control.files.text import file_error, read_text
from ses_control.files.units import ascii_minus, comma_complaint, quote

# Neither a spreadsheet's error, such as #DIV/0! or ####, nor a column headed # is a comment.
_COMMENT = re.compile(r"(?!#[A-Z][A-Z/0]+[!?]|#N/A|#NV|#+[,;\t])(#|%|//)")
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_STARTS_AS_NUMBER = re.compile(r"[(\[]?\s*[+-]?\.?[0-9]")
_NUMBER_AFTER_BREAK = re.compile(r"""(?:^|[\s,;|])["'(\[]*[+-]?\.?[0-9]""")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, with decimal points, and the comments above the numbers."""

    path: Path
    rows: list[Row]
    comments: list[Row]

    @classmethod
    def read(cls, path: Path) -> "Grid":
        check_kind(path, Kind.TABLE)
        text = ascii_minus(read_text(path, MAX_DATA_BYTES))
        cells = max(map(text.count, ",;\t|"))
        if text.count("\n") > MAX_DATA_ROWS or cells > MAX_MATRIX_VALUES:
            raise file_error(
                path,
                None,
                f"The file is past the limit of {MAX_DATA_ROWS:,} rows or "
                f"{MAX_MATRIX_VALUES:,} cells. Use a smaller one.",
            )
        lines, comments, declared = [], [], None
        for number, line in enumerate(text.split("\n"), 1):
            bare = line.strip()
            if match := re.fullmatch(r'"?sep=(.)"?', line) if number == 1 else None:
                declared = match[1]
            elif _COMMENT.match(bare):
                comments.append((number, bare.lstrip("#%/ ")))
            elif bare.strip(',;|"\t '):
                lines.append((number, line))
        delimiter = declared or _delimiter([line for _, line in lines])
        rows = _without_empty_margins(_cut(path, lines, delimiter))
        if not rows:
            raise file_error(path, 1, "The file is empty. Save the numbers in it.")
        above = [comment for comment in comments if comment[0] < lines[0][0]]
        # numpy.savetxt writes the header it is given, whatever the delimiter.
        headers = [_cut(path, [line], _delimiter([line[1]]))[0] for line in above if line[1]]
        grid = cls(path, rows, headers)
        grid._use_decimal_points(delimiter)
        return grid

    def error(self, row: Row, message: str) -> InputError:
        return file_error(self.path, row.line, message)

    def _use_decimal_points(self, delimiter: str) -> None:
        numbers = [
            (row, index, cell)
            for row in self.rows
            if "," in "".join(row.cells)
            for index, cell in enumerate(row.cells)
            if _DECIMAL_COMMA.search(cell) and _STARTS_AS_NUMBER.match(cell)
        ]
        if not numbers:
            return
        row, _, cell = numbers[0]
        cells = (cell for row in self.rows[1:] for cell in row.cells)
        if point := next((c for c in cells if re.fullmatch(r"[+-]?[0-9,]*\.[0-9,e+-]+", c)), None):
            raise self.error(
                row,
                f"Numbers are written with both a comma and a point ({quote(cell)}, "
                f"{quote(point)}). Use one decimal mark, and no thousands separator.",
            )
        if delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for *_, cell in numbers):
            raise self.error(row, comma_complaint(cell))
        for row, index, cell in numbers:
            row.cells[index] = _DECIMAL_COMMA.sub(".", cell)


def _delimiter(lines: list[str]) -> str:
    """The mark that most of the last rows share. A title or a footer can hold any."""
    sample = [re.sub(r'"[^"]*"|\|\w+[>⟩]', "0", line).strip(" ;\t") for line in lines[-9:]]
    sample = [line for line in sample if _NUMBER_AFTER_BREAK.search(line)] or sample
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in sample) > len(sample):
            # "0,5 0,25" has decimal commas between spaces.
            spaced = all(re.search(r"[0-9ij)] +[-+(0-9]", line) for line in sample)
            unpadded = not any(", " in line or " ," in line for line in sample)
            return " " if mark == "," and spaced and unpadded and _no_dates(sample) else mark
    return " "


def _no_dates(lines: list[str]) -> bool:
    return not any(re.search(r"[0-9] [0-9]{1,2}:[0-9]{2}", line) for line in lines)


def _cut(path: Path, lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        if delimiter == " ":
            # Spaces inside "0.1 + 0.2i", "(…)", quotes, or before a unit do not part cells.
            line = re.sub(r"(?<=[0-9.])\s+([+-])\s+(?=[0-9.])", r"\1", line.rstrip("; \t"))
            cells = re.findall(r'"[^"]*"|\([^)]*\)|\S+(?:\s[(\[][^\W\d][^)\]]*[)\]])?', line)
            cells = [cell.strip('"') for cell in cells]
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                raise file_error(
                    path, number, "Cannot cut this into cells. Check its quotes."
                ) from None
        else:
            cells = (line if delimiter == ";" else line.rstrip(";")).split(delimiter)
        rows.append(Row(number, [cell.strip() for cell in cells]))
    return rows


def _without_empty_margins(rows: list[Row]) -> list[Row]:
    """Spreadsheets pad every row to the widest, and a table need not start in column A."""
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    rows = [row for row in rows if row.cells]
    table = [row for row in rows if len(row.cells) > 1]  # a title may stand further left
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in table), default=0)
    for row in table if margin else ():
        del row.cells[:margin]
    return rows


def counts_up(cells: list[str]) -> bool:
    """Whether cells are the labels 0, 1, 2, … or 1, 2, 3, …"""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def starts_as_number(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(cell))
