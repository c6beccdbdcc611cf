"""A progress bar for long runs, where tqdm is installed and someone is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from importlib.util import find_spec

_PATIENCE = 1.0  # seconds before a bar appears


def _is_watched() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", lambda: False)()
    return (is_terminal or "ipykernel" in sys.modules) and find_spec("tqdm") is not None


@contextmanager
def progress(total: int, label: str) -> Iterator[Callable[[int], None]]:
    """Yield a function that any thread may call with the number of steps it has just done."""
    if not _is_watched():
        yield lambda steps: None
        return
    lock, began, done, bar = threading.Lock(), time.monotonic(), 0, None

    def advance(steps: int) -> None:
        nonlocal done, bar
        with lock:
            done += steps
            if bar is not None:
                bar.update(steps)
            elif done < total and time.monotonic() - began >= _PATIENCE:
                tqdm = import_module("tqdm.auto").tqdm
                bar = stack.enter_context(tqdm(total=total, initial=done, desc=label, leave=False))

    with ExitStack() as stack:
        yield advance
