"""Several tabs on one server."""

import re
import sys
import time

import psutil
from playwright.sync_api import expect

from dashboard.jobs.pool import LOST, Limits
from tests.browser.driving import PATIENCE, fact, go, running


def until(condition):
    deadline = time.monotonic() + PATIENCE / 1000
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def worker_of(page):
    expect(page.get_by_role("status")).to_have_text(re.compile(r"^\d+$"))
    return int(page.get_by_role("status").inner_text())


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_tabs_share_work_and_outlive_a_worker(visit, tmp_path):
    command = [sys.executable, "-c", "from tests.browser.chore_page import main; main()", tmp_path]
    with (tmp_path / "log").open("w") as log, running(command, log) as (server, address):
        first, second = (visit("page=chore&chore.job=shared", address) for _ in range(2))
        assert worker_of(first) == worker_of(second)
        first.close()

        # While that job never ends, somebody else gets a verdict, and the job stays the second tab's.
        third = visit("family=ghz&state.visibility=0.77", address)
        expect(fact(third, "gmax found")).to_have_text("0.5")
        if Limits().cores > 1:  # with one core it has had to make way, and has begun again
            assert (tmp_path / "shared").read_text() == "x"
            assert not (tmp_path / "shared-cancelled").exists()
        second.close()
        until((tmp_path / "shared-cancelled").exists)

        go(third, "page=chore&chore.job=doomed")
        expect(third.get_by_role("status")).to_have_text(re.compile(r"^\d+$"))
        workers = psutil.Process(server.pid).children()
        next(each for each in workers if each.pid == worker_of(third)).kill()
        expect(third.get_by_role("alert")).to_have_text(LOST)
        go(third, "family=w")
        expect(fact(third, "gmax found")).to_have_text(f"{4 / 9:.9f}")

        # A server that is killed outright takes its workers along.
        workers = psutil.Process(server.pid).children()
        third.close()
        server.kill()
        until(lambda: all(map(has_ended, workers)))
    assert "Traceback" not in (tmp_path / "log").read_text()
