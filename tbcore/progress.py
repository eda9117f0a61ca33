"""Telling the user what is being done, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer

Progress = Callable[[str, int, int], None]
"""Called as each step begins, with its label, the steps done and the steps in all."""

_PATIENCE = 1.0  # seconds


def silent(label: str, done: int, total: int) -> None:
    """Show no progress."""


def say(text: str) -> None:
    """Print a line as it is, with no markup."""
    print(f"{text}\n", end="", file=sys.stderr)  # in one piece, since threads report too


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Draw a bar with a clock in a terminal, and print a line for each step elsewhere."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    if not screen.is_terminal:
        yield lambda label, done, total: say(f"[{done + 1}/{total}] {label}")
        return
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    text = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, text, console=screen, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda label, done, total: bar.update(
            task, description=label, completed=done, total=total
        )


@contextmanager
def if_slow(label: str) -> Iterator[None]:
    """Say what the block is doing, unless it ends within a moment."""
    timer = Timer(_PATIENCE, say, [f"{label}..."])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
