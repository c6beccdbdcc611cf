"""Keeps a fork from copying work that another thread has left half done.

Only the forking thread lives on in the child, so a lock that another one holds is never released.
"""

import os
import sys
import threading
import time

_LONGEST_WAIT = 30.0  # seconds, in case the import itself waits for the thread that forks


def lock() -> "threading.RLock":
    """Return a lock for a short step, which a fork waits for. It lasts as long as the process."""
    new = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=new.acquire, after_in_parent=new.release, after_in_child=new.release
        )
    return new


def wait_for_imports() -> None:
    """Wait while another thread imports a part of SciPy, as our functions do on first use.

    Python locks a module for the time of its import.
    """
    deadline = time.monotonic() + _LONGEST_WAIT
    while threading.active_count() > 1 and _is_importing() and time.monotonic() < deadline:
        time.sleep(0.01)


def _is_importing() -> bool:
    modules = (module for name, module in sys.modules.copy().items() if name.startswith("scipy."))
    specs = (getattr(module, "__spec__", None) for module in modules)
    return any(getattr(spec, "_initializing", False) for spec in specs)
