"""Background work: one pool of processes for the whole server, and each page's handle on it.

A job is a module-level function. If it is a generator, each value it yields replaces the one before.
Inside a job, ``cancelled`` goes to the core as ``cancel=``, and ``publish`` streams from a callback.
"""

from dashboard.jobs.worker import cancelled, paced, publish

__all__ = ["cancelled", "paced", "publish"]
