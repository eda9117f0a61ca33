"""Bringing the runs of an edition up to date, its plans side by side."""

import os
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from tbcore.inputs import Dataset
from tbcore.pipeline import estimate
from tbcore.progress import Progress, silent
from tbcore.report.book.contents import Stamp

_LOW_PRIORITY = 4
_IDLE_SECONDS = 2  # then the process ends, even if the build was killed


def update_runs(
    data: Dataset, stamps: Mapping[str, Stamp], options: Mapping[str, Any], progress: Progress
) -> None:
    """Estimate under each plan whose stamp is out of date. `options` are for `tbcore.estimate`.

    The first runs here. The others take the time that it leaves a second core idle.
    """
    due = [plan for plan, stamp in stamps.items() if not stamp.current]
    jobs = {plan: partial(_make, data, plan, stamps[plan], options) for plan in due}
    aside = due[1:] if (options["workers"] or os.cpu_count() or 1) > 1 else []
    with _in_the_background({plan: jobs[plan] for plan in aside}) as results:
        for done, plan in enumerate(due):
            progress(f"Estimating under the {plan} plan", done, len(due))
            results[plan]() if plan in aside else jobs[plan](progress)


def _make(
    data: Dataset,
    plan: str,
    stamp: Stamp,
    options: Mapping[str, Any],
    progress: Progress = silent,
) -> None:
    with stamp.making() as path:
        estimate(data, plan, progress=progress, **options).save(path)


@contextmanager
def _in_the_background(
    jobs: Mapping[str, Callable[[], None]],
) -> Iterator[dict[str, Callable[[], None]]]:
    """Start `jobs` in another process, and yield for each a function that waits for it."""
    if not jobs:
        yield {}
        return
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=_give_way)
    try:
        yield {name: pool.submit(job).result for name, job in jobs.items()}
    finally:
        pool.shutdown(kill_workers=True)


def _give_way() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the build ends this process, with no traceback
    if hasattr(os, "nice"):
        os.nice(_LOW_PRIORITY)
