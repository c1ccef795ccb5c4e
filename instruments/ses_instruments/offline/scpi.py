"""A strict SCPI instrument: what it does not know or cannot do goes to its error queue."""

import re
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ClassVar, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

STANDARD_ERRORS = {
    -103: "Invalid separator",
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -161: "Invalid block data",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -241: "Hardware missing",
    -250: "Mass storage error",
    -256: "File name not found",
}


class ScpiError(Exception):
    def __init__(self, code: int, detail: str) -> None:
        detail = detail.replace('"', "'")
        super().__init__(f'{code},"{STANDARD_ERRORS[code]}; {detail}"')


class Setting(NamedTuple):
    """A value that is set and queried. In a header, # is a number and [ ] may be left out."""

    header: str
    default: Any
    parse: Callable[[str], Any]


def number(low: float, high: float, kind: type = float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not low <= (value := kind(text)) <= high:
            raise ScpiError(-222, f"{text} is not in {low:g} to {high:g}")
        return value

    return parse


def choice(*names: str) -> Callable[[str], str]:
    """Takes the long or the short form of a name, and gives the short one."""

    def parse(text: str) -> str:
        for name in names:
            if _pattern(name).fullmatch(text):
                return re.sub("[a-z]", "", name)
        raise ScpiError(-224, text)

    return parse


def switch(text: str) -> int:
    return int(choice("0", "1", "OFF", "ON")(text) in ("1", "ON"))


def command(header: str) -> Callable[[F], F]:
    """Marks a method, which gets the header's numbers and then the arguments."""

    def mark(method: F) -> F:
        method.__dict__["header"] = header
        return method

    return mark


class ScpiInstrument:
    SETTINGS: ClassVar[Mapping[str, Setting]]
    LARGEST_SUFFIXES: ClassVar[tuple[int, ...]] = ()

    def __init__(self, identity: str) -> None:
        self.identity = identity
        self.errors: list[str] = []
        self.lacks: set[str] = set()
        """Settings that this one does not have, by their keys."""
        self.needs_terminator = False
        """Whether a message goes on after its block of bytes, until the end of the line."""
        self.busy_until = self.silent_until = 0.0
        """On the monotonic clock: when its work ends, and when it next replies."""
        self._awaited = False
        self._values: dict[tuple[Any, ...], Any] = {}

    def get(self, key: str, *suffixes: int) -> Any:
        return self._values.get((key, *suffixes), self.SETTINGS[key].default)

    def set(self, key: str, value: Any, *suffixes: int) -> None:
        self._values[key, *suffixes] = value

    def execute(self, message: str, block: bytes | None = None) -> str | None:
        """Carry out one message, whose last argument may be a block; return its reply, if any."""
        replies = []
        for statement in re.findall(r'(?:"[^"]*"|[^;])+', message.strip()):
            header, _, rest = statement.strip().partition(" ")
            arguments: list[Any] = [
                each.strip().strip('"') for each in re.findall(r'(?:"[^"]*"|[^,])+', rest.strip())
            ]
            try:
                replies.append(self._dispatch(header, arguments + [block] * (block is not None)))
            except ScpiError as error:
                self.errors.append(str(error))
        return ";".join(str(reply) for reply in replies if reply is not None) or None

    @command("*IDN?")
    def _identify(self) -> str:
        return self.identity

    @command("*OPC?")
    def _complete(self) -> int:
        self.silent_until = self.busy_until
        return 1

    @command("*OPC")
    def _flag_completion(self) -> None:
        self._awaited = True

    @command("*ESR?")
    def _events(self) -> int:
        complete = self._awaited and max(time.monotonic(), self.silent_until) >= self.busy_until
        self._awaited &= not complete
        return int(complete)

    @command("*RST")
    def reset(self) -> None:
        self._values.clear()

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self) -> str:
        errors, self.errors = self.errors, []
        return ",".join(errors) or '0,"No error"'

    @command("SYSTem:ERRor:CODE[:NEXT]?")
    def _next_code(self) -> str:
        return self.errors.pop(0).partition(",")[0] if self.errors else "0"

    def _dispatch(self, header: str, arguments: list[Any]) -> Any:
        name, suffixes = _route(type(self).__mro__, header.removeprefix(":"))
        if name in self.lacks:
            raise ScpiError(-113, header)
        if any(
            not 1 <= n <= most for n, most in zip(suffixes, self.LARGEST_SUFFIXES, strict=False)
        ):
            raise ScpiError(-114, header)
        try:
            if name not in self.SETTINGS:
                return getattr(self, name)(*suffixes, *arguments)
            if header.endswith("?"):
                return self.get(name, *suffixes)
            return self.set(name, self.SETTINGS[name].parse(*arguments), *suffixes)
        except TypeError:
            raise ScpiError(-109, header) from None
        except ValueError:
            raise ScpiError(-104, header) from None


@cache
def _route(classes: tuple[Any, ...], header: str) -> tuple[str, tuple[int, ...]]:
    """The method or setting that a header names, and the numbers in it."""
    methods = [
        (name, method.header, header)
        for each in classes
        for name, method in vars(each).items()
        if hasattr(method, "header")
    ]
    bare = header.removesuffix("?")
    settings = [(key, setting.header, bare) for key, setting in classes[0].SETTINGS.items()]
    for name, form, text in methods + settings:
        if match := _pattern(form).fullmatch(text):
            return name, tuple(int(digits or 1) for digits in match.groups())
    raise ScpiError(-113, header)


@cache
def _pattern(form: str) -> re.Pattern[str]:
    signs = {"[": "(?:", "]": ")?", "#": r"(\d*)", "?": r"\?", "*": r"\*"}
    regex = re.sub(r"[a-z]+|[][#?*]", lambda m: signs.get(m[0], f"(?:{m[0]})?"), form)
    return re.compile(regex, re.IGNORECASE)
