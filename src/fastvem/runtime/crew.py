"""Threads that wait for short tasks, of which an iterative solver has hundreds in a second."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, Self, TypeVar

Result = TypeVar("Result")


class Crew:
    """The caller and size − 1 helpers, which live for a `with` block. A pool's futures would outweigh the tasks."""

    def __init__(self, size: int) -> None:
        self._inboxes: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(size - 1)]
        self._outboxes: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(size - 1)]
        self._helpers = [
            threading.Thread(target=self._serve, args=(share,), name="fastvem", daemon=True) for share in range(1, size)
        ]

    def _serve(self, share: int) -> None:
        while task := self._inboxes[share - 1].get():
            try:
                self._outboxes[share - 1].put((task(share), None))
            except BaseException as error:
                self._outboxes[share - 1].put((None, error))

    def each(self, task: Callable[[int], Result], shares: int) -> list[Result]:
        """task(0), task(1), ... at the same time, for at most `size` shares. After an error, leave the block."""
        for inbox in self._inboxes[: shares - 1]:
            inbox.put(task)
        results = [task(0)]
        for outbox in self._outboxes[: shares - 1]:
            result, error = outbox.get()
            if error:
                raise error
            results.append(result)
        return results

    def __enter__(self) -> Self:
        for helper in self._helpers:
            helper.start()
        return self

    def __exit__(self, *exception: object) -> None:
        for inbox in self._inboxes:
            inbox.put(None)
        for helper in self._helpers:
            helper.join()
