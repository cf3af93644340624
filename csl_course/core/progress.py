"""A progress bar that appears only once work has gone on for a while."""

import time
from collections.abc import Iterator

PATIENCE = 2.0  # seconds


def steps(total: int, what: str) -> Iterator[int]:
    """Count like `range(total)`. Quick work makes no bar, and so no widget in a notebook."""
    deadline = time.monotonic() + PATIENCE
    for step in range(total):
        if time.monotonic() > deadline:
            from tqdm.auto import tqdm

            yield from tqdm(range(step, total), what, total, leave=False, initial=step)
            return
        yield step
