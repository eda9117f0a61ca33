"""``tbcore audit``."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tbcore.cli.console import show, show_json
from tbcore.cli.options import Offline
from tbcore.errors import InputError
from tbcore.progress import if_slow, say

if TYPE_CHECKING:
    from tbcore.inputs import Dataset
    from tbcore.pipeline import Run
    from tbcore.report import manuscript


class AuditFormat(StrEnum):
    """How an audit is printed."""

    text = "text"
    json = "json"
    html = "html"
    xlsx = "xlsx"
    csv = "csv"


def audit(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A manuscript: Markdown, Quarto, LaTeX, HTML, .docx, .odt, RTF, PDF or a "
            "notebook. Default: the source papers."
        ),
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(help="WHO's figures: a round, such as 2021, or a TB_burden_countries file."),
    ] = None,
    run: Annotated[Path | None, typer.Option(help="The run folder to compare with.")] = None,
    claims: Annotated[
        Path | None, typer.Option(help="A corrected sheet, whose rows are checked as stated.")
    ] = None,
    format: Annotated[
        AuditFormat,
        typer.Option(help="How to give the result. xlsx and csv are sheets to correct."),
    ] = AuditFormat.text,
    out: Annotated[
        Path | None,
        typer.Option(
            help="Where the sheet goes. Default: NAME-claims.xlsx, or the screen for csv."
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a likely estimate is not checked.")
    ] = False,
    full: Annotated[
        bool, typer.Option("--all", help="For the source papers: list every figure.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(
            help="A copy of WHO's files, for --against or the source papers. "
            "Default: TBCORE_DATA, or the cache."
        ),
    ] = None,
    offline: Offline = False,
) -> None:
    """Check the numbers in a manuscript, or the papers'. The exit status is 1 if any differs."""
    from tbcore.pipeline import open_run
    from tbcore.report import manuscript

    if file is None:
        if run is None or against or claims or out or strict:
            raise InputError("Name a manuscript. The source papers are checked with --run alone.")
        raise typer.Exit(bool(_check_papers(open_run(run), data, format, full)))
    if run and data:
        raise InputError("A manuscript is checked against the run alone: leave out --data.")
    if out and format == AuditFormat.text and out.suffix.lower() in (".xlsx", ".csv"):
        format = AuditFormat(out.suffix.lower()[1:])
    if out and (format not in ("xlsx", "csv") or out.suffix.lower() != f".{format}"):
        raise InputError(
            "--out names a sheet: a file that ends in .xlsx or .csv, as --format does."
        )
    options = {"against": against, "claims": claims, "data": data}
    with if_slow("Checking the manuscript"):
        found = manuscript.audit(file, open_run(run) if run else None, offline=offline, **options)
    _give(found, format, out or Path(f"{file.stem}-claims.xlsx") if format == "xlsx" else out)
    raise typer.Exit(bool(found.count("differs") or (strict and found.unchecked)))


def _give(found: "manuscript.Audit", format: AuditFormat, sheet: Path | None) -> None:
    """Print the audit. Where the output is data, its opening goes to the standard error."""
    from tbcore.inputs.storage import guard

    if format == AuditFormat.text:
        return show(found.to_text())
    if format == AuditFormat.html:
        return show(found.to_html().encode("ascii", "xmlcharrefreplace").decode())
    say("\n".join([found.summary, *found.notes]))
    if format == AuditFormat.json:
        return show_json(found.to_list())
    if sheet is None:
        table = found.to_frame().map(lambda x: guard(x) if isinstance(x, str) else x)
        return typer.echo(table.to_csv(index=False, float_format="%.0f").encode(), nl=False)
    found.save_sheet(sheet)
    return say(f"Wrote {sheet}. Correct it, and pass it to --claims.")


def _check_papers(run: "Run", data: Path | None, format: AuditFormat, full: bool) -> int:
    """Print the audit, and return how many findings differ."""
    from tbcore.report import papers

    if format not in (AuditFormat.text, AuditFormat.json):
        raise InputError(
            f"--format {format} is for a manuscript. The papers' audit is text or json."
        )
    with if_slow("Checking the papers' figures"):
        found = papers.audit_papers(run, _inputs_of(run, data))
    if format == AuditFormat.json:
        show_json(found.to_list())
    else:
        show(found.to_text(full))
    return found.count("differs")


def _inputs_of(run: "Run", named: Path | None) -> "Dataset | None":
    """Find the copy of WHO's files that has the run's checksums. Nothing is downloaded."""
    from tbcore.files import cache_dir, checksum
    from tbcore.inputs import load
    from tbcore.inputs.downloads import registry

    if run.info["origin"] != "who":
        return None
    wanted = {file.local for file in registry() if file.role == "input"} & set(run.info["inputs"])
    usual = [Path(place) for place in (os.environ.get("TBCORE_DATA"), cache_dir("who")) if place]
    for folder in [named] if named else usual:
        other = [
            name
            for name in sorted(wanted)
            if not (folder / name).is_file() or checksum(folder / name) != run.info["inputs"][name]
        ]
        if not other:
            return load(folder, round=run.info.get("round"))
        if named:
            raise InputError(f"The run was not made from {named}: {other[0]} is absent or differs.")
    return None
