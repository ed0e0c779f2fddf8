"""The sweep that the tests repeat on every executor, and an executor that misbehaves."""

from concurrent.futures import Executor, Future

import spi_core as spi

GRID = {"alpha": [2.5, 3.5, 4.5], "beta": [0, 1, 2, 2.5, 3, 4, 5]}


def horodecki_map(**options):
    return spi.sweep("horodecki", over=GRID, operator="beta", time_limit=None, **options)


def numbers(rows):
    """The rows without the one column that may differ between runs."""
    return [{name: value for name, value in row.items() if name != "seconds"} for row in rows]


class Inline(Executor):
    """Runs each call at once and counts it. ``spoil`` may give an exception for the call of that number."""

    def __init__(self, spoil=lambda number: None):
        self.calls, self._spoil = 0, spoil

    def submit(self, function, /, *arguments):
        future, self.calls = Future(), self.calls + 1
        if error := self._spoil(self.calls):
            future.set_exception(error)
        else:
            future.set_result(function(*arguments))
        return future
