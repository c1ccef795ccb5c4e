"""Seeded damage to a file: to one of its values, to its cells, or to its bytes."""

import copy
import io
import json
import math
import re
from pathlib import Path

import numpy as np
import yaml

from ses_control.files import yaml_values
from ses_control.files.explain import _Expected
from ses_control.files.schema import Model

NUMBERS = [0, 1, -1, 2, 3, 7, 100, 0.5, -0.5, 1e-3, 1e-9, 1e-30, 1e-320, 1e9, 1e30, 1e308, 10**30]
QUANTITIES = [
    f"{number} {unit}" for number in (0, 1, -1, 30, 1e-9, 1e9) for unit in ("ns", "us", "MHz", "V")
]
WORDS = [
    *("", " ", "nan", "inf", "-inf", "1e999", "1e-999", "001", "010", "1,5", "1:30", "0x1F", "1j"),
    *(
        "q1",
        "q0",
        "q9",
        "c1_2",
        "all",
        "auto",
        "off",
        "²",
        "٣",
        "é",
        "9" * 5000,
        "x" * 300 + ".csv",
    ),
    *("\x1b[2J", "a\nb", "\u202e", "\0", "$\\x$", "[/b]", "{0}", "%s", "=1+1", "a/b", ".", ".."),
    *("setup.yaml", "chip.yaml", "missing.csv", "a.py:B", "grid:0x0", "grid:99999x99999"),
]
SHAPES = [
    *(None, True, False, [], {}, [[]], [None], [0], [0, 0], [1, 2], [2, 1], ["q1"], [[1]], [{}]),
    *([[0, 0], [0, 0]], [[1, 1], [1, 1]], [[1e308, 1e308], [1e308, 1e308]], {"all": 1}, {1: 2}),
    *({"kind": "exp"}, {"kind": []}, {"q1": {}}, {"q1": None}, {None: None}),
]
BYTES = [
    b"\0",
    b"\xff",
    b"\xff\xfe",
    b"\x1b",
    b"\n",
    b"\r",
    b"\t",
    b"*a",
    b"&a ",
    b"!!x ",
    b"---\n",
]
BYTES += [bytes([mark]) for mark in b"\"'#%,-.:;[]{}|>?0e "]


def damaged(content, suffix, rng):
    """`rng` is a random.Random."""
    if rng.random() < 0.2:
        return _bytes(content, rng)
    change = {".yaml": _yaml, ".json": _json, ".csv": _cells, ".npy": _array}[suffix]
    return change(content, rng)


def _bytes(content, rng):
    start = rng.randrange(len(content))
    stop = start + rng.choice([0, 1, 1, 5, 50, len(content)])
    piece = rng.choice([b"", rng.choice(BYTES), rng.randbytes(3), content[start:stop] * 2])
    return content[:start] + piece + content[stop:]


def _yaml(content, rng):
    data = _tree(yaml_values.load(content.decode(), Path()), rng)
    return yaml.safe_dump(data, sort_keys=False).encode()


def _json(content, rng):
    return json.dumps(_tree(json.loads(content), rng)).encode()


def _tree(data, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        if not (places := list(_places(data))):
            break
        holder, key = rng.choice(places)
        match rng.randrange(10):
            case 0:
                del holder[key]
            case 1:
                other, its_key = rng.choice(places)
                holder[key] = copy.deepcopy(other[its_key])
            case 2 if isinstance(holder, list):
                holder.insert(key, copy.deepcopy(holder[key]))
            case 2:
                holder[rng.choice([*WORDS, 1, None])] = holder.pop(key)
            case 3 | 4 | 5 | 6 if isinstance(holder, dict) and (fields := _fields(holder)):
                name, field = rng.choice(fields)
                ends = _ends(field) if rng.random() < 0.7 else []
                holder[name] = rng.choice(ends or [_near(holder.get(name, field.default), rng)])
            case _:
                holder[key] = _near(holder[key], rng)
    return data


def _places(data):
    """A long list, such as a row of a matrix, counts for no more than a short one."""
    keys = list(data) if isinstance(data, dict) else range(min(len(data), 3))
    for key in keys:
        yield data, key
        if isinstance(data[key], dict | list):
            yield from _places(data[key])


def _fields(mapping):
    """Of every model that the mapping could be, so that a new key is tried once it exists."""
    fitting = (model for model in _models(Model) if mapping.keys() <= model.model_fields.keys())
    return [field for model in fitting for field in model.model_fields.items()]


def _ends(field):
    """The extremes that a field accepts, where the code behind it is least likely to be tried."""
    expected = _Expected.of([field])
    bounds = {
        name: limit
        for mark in expected.marks
        for name in ("ge", "gt", "le", "lt")
        if (limit := getattr(mark, name, None)) is not None
    }
    if int in expected.types:
        return [bounds.get("ge", bounds.get("gt", -2) + 1), bounds.get("le", 10**12)]
    if float in expected.types:
        low = bounds.get("ge", math.nextafter(bounds.get("gt", -1e50), math.inf))
        return [low, bounds.get("le", math.nextafter(bounds.get("lt", 1e50), -math.inf))]
    return [True, False] if bool in expected.types else []


def _models(base):
    for model in sorted(base.__subclasses__(), key=lambda each: each.__qualname__):
        if model.__module__.startswith(("ses_control", "ses_instruments")):
            yield model
        yield from _models(model)


def _near(value, rng):
    """Mostly of the same type, since that gets furthest."""
    factor = rng.choice([0, -1, 0.5, 2, 10, 1e-3, 1e3, 1e-9, 1e9])
    if rng.random() < 0.55:
        if type(value) in (int, float):
            scaled = value * factor if abs(value) < 1e30 else factor
            return rng.choice([type(value)(scaled), scaled, rng.choice(NUMBERS)])
        if isinstance(value, str) and (match := re.fullmatch(r"(-?[0-9.]{1,20})( \w+)", value)):
            return f"{float(match[1]) * factor:g}{match[2]}"
    return copy.deepcopy(rng.choice(rng.choice([NUMBERS, QUANTITIES, WORDS, SHAPES])))


def _cells(content, rng):
    rows = [line.split(",") for line in content.decode().splitlines()]
    row, column = rng.randrange(len(rows)), rng.randrange(len(rows[-1]))
    cell = str(rng.choice(rng.choice([NUMBERS, QUANTITIES, WORDS])))
    match rng.randrange(7):
        case 0:
            rows = rows[: rng.choice([1, 2, 3, 4, 6, row])]
        case 1:
            rows = [rows[0], *rng.choices(rows[1:], k=rng.choice([2, len(rows)]))]
        case 2:
            rows = [each[:column] + each[column + 1 :] for each in rows]
        case 3:
            for each in rows[1:]:
                each[column] = cell
        case 4:
            power = rng.choice([-300, -30, -9, -3, 3, 9, 30, 300])
            for each in rows[1:]:
                each[column] = f"{each[column].partition('e')[0]}e{power}"
        case _:
            rows[row][min(column, len(rows[row]) - 1)] = cell
    return "\n".join(map(",".join, rows)).encode()


def _array(content, rng):
    array, file = np.load(io.BytesIO(content)), io.BytesIO()
    match rng.randrange(4):
        case 0:
            array.flat[rng.randrange(array.size)] = rng.choice([np.nan, np.inf, *NUMBERS])
        case 1:
            array = array * rng.choice([0, 1j, 1e-320, 1e9, 1e300])
        case 2:
            array = array.real.astype(rng.choice(["?", "i1", "u8", "f2", "g", "G", "U3", "m8[s]"]))
        case 3:
            array = np.resize(array, [rng.choice([0, 1, 2, 3]) for _ in range(rng.randrange(5))])
    np.save(file, array)
    return file.getvalue()
