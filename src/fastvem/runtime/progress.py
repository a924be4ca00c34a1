"""The time that each phase takes, and what a terminal or a notebook shows meanwhile. Nothing else is written."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fastvem_kernels.internals import optional

_DELAY = 2.0
_BAR = "{desc:<14} {percentage:3.0f}%|{bar:30}| {elapsed}"
_events = optional("numba.core.event", "Listener", "register")


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook. Both redraw a line after a carriage return."""
    try:
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith(("ipykernel.", "google.colab."))
    except (AttributeError, ValueError):  # Windowed programs have no standard error, or a closed one.
        return False


class _CompilationNotice(_events.Listener if _events else object):  # type: ignore[misc]
    """A courtesy, which is dropped if Numba's events change."""

    shown = False

    def on_start(self, event: Any) -> None:
        try:
            is_ours = event.data["dispatcher"].py_func.__module__.startswith("fastvem_kernels")
        except (AttributeError, KeyError, TypeError):
            return
        if is_ours and not self.shown:
            self.shown = True
            if _is_watched():
                print("fastvem is compiling its kernels. Later runs reuse them and start at once.", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


if _events:
    with suppress(TypeError, ValueError):  # Listeners have new duties, or the event has another name.
        _events.register("numba:compile", _CompilationNotice())


class Progress:
    """Times phases. As a context, it also draws a bar: always, never, or (None) for long work that is watched."""

    def __init__(self, show: bool | None = None) -> None:
        self.seconds: dict[str, float] = {}
        self.label = ""  # stands before the phase's name
        self.overall: float | None = None  # the share that the bar shows in place of the phase's
        self._show = show
        self._name, self._done = "", 0.0
        self._finished = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)

    def __enter__(self) -> "Progress":
        if self._show or (self._show is None and _is_watched()):
            self._painter.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._finished.set()
        if self._painter.is_alive():
            self._painter.join()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        self._name, self._done = name, 0.0
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start

    def advance(self, share: float) -> None:
        """Count this share of the current phase as done."""
        self._done += share

    def _paint(self) -> None:
        # A thread of its own keeps the clock running while a library factorises.
        if not self._show and self._finished.wait(_DELAY):
            return
        from tqdm import tqdm

        with tqdm(total=1.0, desc=self._name, bar_format=_BAR, leave=False, file=sys.stderr) as bar:
            while not self._finished.wait(0.2):
                bar.n = min(self._done if self.overall is None else self.overall, 1.0)
                bar.set_description_str(self.label + self._name)
