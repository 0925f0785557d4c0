"""Users' text, made safe to show."""

import unicodedata

_BIDIRECTIONAL = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str, *, lines: bool = False) -> str:
    """The text with control characters spelt out, so that it cannot command a terminal."""
    return "".join(
        char.encode("unicode_escape").decode()
        if (unicodedata.category(char) in ("Cc", "Cs") or char in _BIDIRECTIONAL)
        and not (lines and char == "\n")
        else char
        for char in text
    )


def counted(count: int, noun: str) -> str:
    """Such as "1 edge" and "1,200 edges"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
