"""``tbcore explain`` and ``tbcore diff``."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from tbcore.cli.console import Format, FormatOption, show, show_json
from tbcore.progress import if_slow


def explain(
    run: Annotated[Path, typer.Argument(help="A run folder.")],
    area: Annotated[str, typer.Argument(help="The code or name of an area or a group.")],
    year: Annotated[int, typer.Argument(help="The year.")],
    measure: Annotated[str, typer.Argument(help="Such as incidence or mortality_hiv_neg.")],
    format: FormatOption = Format.text,
    depth: Annotated[
        int | None,
        typer.Option(min=0, help="Levels of the tree to draw. Default: what fits a screen."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Draw the whole tree.")] = False,
    sex: Annotated[
        str | None, typer.Option(help="Explain the count in f, m, women, men, girls or boys.")
    ] = None,
    age: Annotated[
        str | None,
        typer.Option(help="Explain the count at ages such as 0-4, 25-44, 65+, children or adults."),
    ] = None,
) -> None:
    """Show how one estimate was made: its steps, its data and its sources of uncertainty."""
    from tbcore.pipeline import open_run
    from tbcore.report import explanation

    with if_slow("Tracing the estimate"):
        found = explanation.explain(open_run(run), area, year, measure, sex=sex, age=age)
    if format == Format.json:
        show_json(found.to_dict())
    else:
        show(found.to_text(depth, shutil.get_terminal_size((120, 0)).columns - 2, full=full))


def diff(
    run_a: Annotated[Path, typer.Argument(help="The earlier run folder.")],
    run_b: Annotated[Path, typer.Argument(help="The later run folder.")],
    year: Annotated[
        int | None, typer.Option(help="The year of the totals. Default: the latest that moved.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="Lines to show in each list.")] = 10,
    format: FormatOption = Format.text,
) -> None:
    """Show how the totals moved between two runs, in which areas, and what was changed."""
    from tbcore.pipeline import open_run
    from tbcore.report import changes

    with if_slow("Comparing the runs"):
        found = changes.diff(open_run(run_a), open_run(run_b), year=year)
    if format == Format.json:
        show_json(found.to_dict())
    else:
        show(found.to_text(top))
