"""A Dask cluster on this machine, for the benchmarks."""

import logging
import time
from contextlib import contextmanager

from distributed import LocalCluster

HOST = "127.0.0.1"


@contextmanager
def workers(count):
    """The address of a scheduler with this many processes of one thread."""
    with LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host=HOST,
        dashboard_address=f"{HOST}:0",
        worker_dashboard_address=f"{HOST}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster.scheduler_address


def seconds(function, *arguments, **options):
    began = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - began
