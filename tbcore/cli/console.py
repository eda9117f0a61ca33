"""What a command prints: results on standard output, and messages on standard error."""

import codecs
import io
import json
import sys
from enum import StrEnum
from typing import Annotated

import typer

_PLAIN = str.maketrans("│├└─–−→\u202f", "||`---> ") | {ord("≤"): "<=", ord("≥"): ">="}


def _plainer(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_encoding() -> None:
    """Have both streams write plainer characters for any that their encoding lacks.

    Output that is redirected on Windows takes the system's code page.
    """
    codecs.register_error("tbcore.plainer", _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tbcore.plainer")


class Format(StrEnum):
    """How a result is printed."""

    text = "text"
    json = "json"


FormatOption = Annotated[Format, typer.Option(help="How to print the result.")]


def show(text: str) -> None:
    """Print a result."""
    print(text)


def show_json(content: object) -> None:
    """Print strict JSON."""
    print(json.dumps(content, indent=1, allow_nan=False))
