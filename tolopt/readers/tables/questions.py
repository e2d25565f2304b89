"""The questions that the table reader asks where a table could mean several things."""

import shlex
from dataclasses import dataclass, field

from tolopt.util.errors import Fault


@dataclass(frozen=True)
class Choice:
    """One way to answer a question about a table."""

    label: str
    """The reading that the user would choose, such as "For the whole width"."""
    flags: str
    """The flags that choose it, quoted for a shell, such as `--column C=Width`."""

    @property
    def options(self) -> list[tuple[str, str]]:
        """Each flag's name and value, such as `("column", "C=Width")`."""
        words = shlex.split(self.flags)
        pairs = zip(words[::2], words[1::2], strict=False)
        return [(flag.removeprefix("--"), value) for flag, value in pairs]


@dataclass(frozen=True)
class Question:
    """Something about a table that only the user can settle, with the ways to settle it."""

    text: str
    choices: tuple[Choice, ...]

    @property
    def message(self) -> str:
        """The text and the choices as sentences. The last flags end it, so they can be pasted."""
        *others, last = self.choices
        offers = [f"{choice.label}, add `{choice.flags}`." for choice in others]
        return " ".join([self.text, *offers, f"{last.label}, add: {last.flags}"])


@dataclass(frozen=True, eq=False, repr=False)
class QuestionFault(Fault):
    """A fault that also carries its question as data, for a caller that offers the choices itself.

    The message says the same in words, so this equals a plain `Fault` with the same fields.
    """

    question: Question = field(kw_only=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fault):
            return NotImplemented
        return _as_plain(self) == _as_plain(other)

    def __hash__(self) -> int:
        return hash(_as_plain(self))

    def __repr__(self) -> str:
        return repr(_as_plain(self))


def _as_plain(fault: Fault) -> Fault:
    return Fault(fault.path, fault.message, fault.file, fault.line)
