"""What belongs to one browser tab: its store, its jobs, and the way from the pool back into its document."""

from __future__ import annotations

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable

import panel as pn
import param
from panel.io.state import set_curdoc

from dashboard.jobs.pool import Pool
from dashboard.jobs.slots import Jobs
from dashboard.state import Store


class Session(param.Parameterized):
    busy = param.Boolean(default=False, doc="Whether a result is still to come.")

    def __init__(self, pool: Pool, save: Callable[[str, bytes], object] = lambda name, content: None) -> None:
        super().__init__()
        self.store = Store()
        self.download = save
        """Has the browser save these bytes under this file name."""
        self._pool = pool
        self._jobs: list[Jobs] = []
        self._due = threading.Event()
        document = pn.state.curdoc
        self._document = document if document and document.session_context else None
        self._loop: asyncio.AbstractEventLoop | None = None
        with contextlib.suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    def new_jobs(self) -> Jobs:
        self._jobs.append(Jobs(self._pool, id(self), self._wake, self.complain))
        return self._jobs[-1]

    def complain(self, message: str) -> None:
        self.store.error = message

    def cancel(self) -> None:
        for jobs in self._jobs:
            jobs.cancel()

    def note_busy(self) -> None:
        self.busy = any(jobs.busy for jobs in self._jobs)

    def _wake(self) -> None:
        """Have results delivered where the page may be changed. Calls that come meanwhile are merged."""
        if self._due.is_set():
            return
        self._due.set()
        # The tab may have closed since: then its document or loop refuses, and nobody is waiting.
        with contextlib.suppress(RuntimeError, AttributeError):
            if self._document:
                self._document.add_next_tick_callback(self._deliver_to_document)
            elif self._loop:  # a notebook
                self._loop.call_soon_threadsafe(self._deliver)

    def _deliver_to_document(self) -> None:
        with set_curdoc(self._document), pn.io.hold(self._document):
            self._deliver()

    def _deliver(self) -> None:
        self._due.clear()
        try:
            for jobs in list(self._jobs):
                jobs.deliver()
        finally:
            self.note_busy()

    def wait(self, timeout: float = 120) -> None:
        """Deliver results until no job is left, for scripts and tests that have no event loop."""
        deadline = time.monotonic() + timeout
        self._deliver()
        while self.busy:
            if not self._due.wait(max(0, deadline - time.monotonic())):
                raise TimeoutError("The dashboard's jobs did not finish in time.")
            self._deliver()
