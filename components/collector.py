"""Python's garbage collector, kept out of the way."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Importing and setting up make a great many objects that last, so a search for garbage is time lost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What is made here, as by an import, joins the oldest generation at once, with no search on its way."""
    with collector_paused():
        yield
        # Thawing would also undo a freeze of the program's own.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()


def skip_last_collection() -> None:
    """At exit, leave what is held in cycles to the operating system, which frees it in no time."""
    atexit.register(gc.freeze)


def keep_last_collection() -> None:
    """Undo ``skip_last_collection``, since a user's objects may have files to close."""
    atexit.unregister(gc.freeze)
