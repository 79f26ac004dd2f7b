import itertools
import os
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import loky
import pytest

from fdkit import SolveError
from fdkit.pricing.parallel import on_worker, parallel_map


def test_a_small_workload_stays_in_this_process():
    assert list(parallel_map(lambda i: (i, os.getpid()), range(50))) == [(i, os.getpid()) for i in range(50)]
    assert list(parallel_map(abs, [])) == []


@pytest.mark.skipif(loky.cpu_count() < 2, reason="needs two cores")
def test_a_large_workload_moves_to_workers_of_one_thread_each(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")

    def work(i):
        time.sleep(0.01)
        if i == 90:
            warnings.warn("from a worker", stacklevel=1)
        nested = set(parallel_map(lambda _: os.getpid(), range(2)))
        return i, os.getpid(), os.environ["OMP_NUM_THREADS"], on_worker(), nested

    with pytest.warns(UserWarning, match="from a worker"):
        results = list(parallel_map(work, range(100)))
    assert [result[0] for result in results] == list(range(100))
    _, pid, threads, working, nested = results[-1]
    assert pid != os.getpid()
    assert (threads, working, nested) == ("1", True, {pid})


@pytest.mark.skipif(loky.cpu_count() < 2, reason="needs two cores")
def test_this_process_takes_a_share_of_quick_items():
    def work(i):
        time.sleep(0.001)
        return i / (1500 - i), os.getpid(), on_worker()

    seen = []
    with pytest.raises(ZeroDivisionError):
        seen.extend(parallel_map(work, range(1600)))
    assert [value for value, _, _ in seen] == [i / (1500 - i) for i in range(1500)]
    shared = {pid for _, pid, working in seen if working}
    assert os.getpid() in shared and 1 < len(shared) <= loky.cpu_count()
    assert not on_worker()


def test_order_holds_and_input_is_read_only_a_little_ahead():
    source = itertools.count()

    def work(i):
        time.sleep(0.2 if i == 5 else 0)
        return i

    with ThreadPoolExecutor(2) as pool:
        values = parallel_map(work, source, executor=pool)
        assert list(itertools.islice(values, 3000)) == list(range(3000))
        values.close()
        assert pool.submit(abs, -1).result() == 1
    assert next(source) < 20_000


def test_an_exception_comes_after_the_values_before_it():
    seen = []
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        for value in parallel_map(lambda i: i + 0 / (i - 300), range(1000), executor=pool):
            seen.append(value)
    assert seen == list(range(300))


def test_work_that_cannot_be_pickled_is_done_here():
    lock = threading.Lock()
    assert list(parallel_map(lambda i: (i, lock.locked()), range(3), workers=2)) == [(i, False) for i in range(3)]


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 1.5}, {"executor": "dask"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        parallel_map(abs, [1], **options)


def test_a_worker_that_dies_is_an_error_and_not_a_hang():
    with pytest.raises(SolveError, match="worker process died"):
        list(parallel_map(os._exit, [1, 1], workers=2))
