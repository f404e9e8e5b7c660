"""Progress on standard error: a bar on a terminal or in a notebook, plain lines elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Update = Callable[[int, int], None]


@contextmanager
def show_progress(total: int, done: int, *, enabled: bool = True) -> Iterator[Update]:
    """Yield a function that takes the number of evaluations made and the size of the front."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    live = enabled and (console.is_terminal or console.is_jupyter)
    bar = Progress(
        "Evaluations",
        BarColumn(),
        MofNCompleteColumn(),
        "{task.description}",
        TimeElapsedColumn(),
        console=console,
        redirect_stdout=False,  # what the user's function prints is data, not progress
    )
    task = bar.add_task("", total=total, completed=done)

    def update(now: int, front: int) -> None:
        nonlocal done
        bar.update(task, completed=now, description=f"{front} on the front")
        if enabled and not live and 10 * now // total > 10 * done // total:
            console.print(f"{now}/{total} evaluations, {front} on the front", highlight=False)
        done = now

    if live:
        with bar:
            yield update
    else:
        yield update
