"""The progress bar that long commands share."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from jaxsec.runtime import compiling, usable_cores

# A log gets a line at least so often. An estimate needs so many seconds after the first result,
# which waited for the compilation.
_LONGEST_SILENCE, _LEAST_SECONDS = 60, 2


def duration(seconds: float) -> str:
    """Such as "40 s", "12 min" or "3.5 h"."""
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `report(done, total)`, which shows a bar on stderr from its first call.

    A log file cannot be redrawn, so it gets a line for each tenth of the work, for the first
    estimate of the time left, and for each minute.
    """
    from rich.console import Console
    from rich.progress import Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    left = TextColumn("{task.fields[left]}")
    columns = label, *Progress.get_default_columns()[1:3], TimeElapsedColumn(), left
    bar = Progress(*columns, console=console)
    marks: list[tuple[float, int]] = []  # the first report, and that of the first result
    shown, shown_at = (-1, False), time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal shown, shown_at
        now, estimate = time.monotonic(), ""
        # Rare orbits go on to compile their methods, which says nothing of the time left.
        worked = now - sum(compiling) / usable_cores()
        if len(marks) < 2:
            marks.append((worked, done))
        elif worked - marks[1][0] < _LEAST_SECONDS / 4:
            marks[1] = marks[1][0], done  # The other cores waited for the same compilation.
        elif worked - marks[1][0] > _LEAST_SECONDS and marks[1][1] < done < total:
            pace = (worked - marks[1][0]) / (done - marks[1][1])
            estimate = f"about {duration(pace * (total - done))} left"
        if console.is_interactive:
            if not bar.tasks:
                bar.add_task(description, total=total, completed=done, left="")
                bar.start()
            bar.update(bar.task_ids[0], completed=done, total=total, left=estimate)
        elif total:
            news = 10 * done // total, bool(estimate) or shown[1]
            if news > shown or now - shown_at > _LONGEST_SILENCE:
                shown, shown_at = news, now
                line = f"{description}: {100 * done // total}%"
                console.out(f"{line}, {estimate}" if estimate else line, highlight=False)

    try:
        yield report
    finally:
        if bar.tasks:
            bar.stop()
