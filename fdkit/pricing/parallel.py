"""One ordered map for books, scenarios and studies: in this process, on all cores, or on the caller's executor."""

from __future__ import annotations

import atexit
import gc
import math
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from typing import Any, TypeVar

from fdkit import registry
from fdkit.errors import SolveError
from fdkit.pricing.unpickling import loads_at_home

__all__ = ["on_worker", "parallel_map"]

Item = TypeVar("Item")
Value = TypeVar("Value")

_WORTH_A_POOL = 0.7  # seconds of work; starting the workers takes about half of that
_TRIAL = 0.03  # seconds of work from which the rest is estimated
_CHUNK_SECONDS = 0.08  # long beside the cost of a message, short beside a run
_QUICK = 0.01  # seconds for an item, below which this process can take a share without keeping the workers waiting
_CHUNK_ITEMS = 250
_MOST_CHUNKS = 32  # for each worker; enough for this process not to idle while they start
_LOOK_AHEAD = 2000
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_HOME = os.getpid()
_this_thread = threading.local()


def parallel_map(
    function: Callable[[Item], Value], items: Iterable[Item], *, executor: Any = None, workers: int | None = None
) -> Generator[Value, None, None]:
    """Yield `function(item)` for each item, in order, holding a bounded number of items at any time.

    By default the work starts in this process, and spreads to a process for each core once that will pay.
    `workers=1` keeps it here, and a larger number starts that many processes at once. `executor` is a
    `concurrent.futures` executor or a Dask client to use instead; it is left open.

    The function may be a closure or come from a notebook, and must be safe to call twice for one item. Its
    exception is raised in its item's turn. Closing the generator stops the work.
    """
    if workers is not None and (isinstance(workers, bool) or not hasattr(workers, "__index__") or workers < 1):
        raise ValueError(f"workers must be a whole number of at least 1, not {workers!r}")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ValueError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
    if executor is not None and workers is not None:
        raise ValueError("give either executor or workers, not both")
    if executor is not None:
        return _on_executor(function, iter(items), executor)
    if workers is None and not _is_child():
        return _here_then_pool(function, iter(items))
    if workers is None or workers == 1:
        return (function(item) for item in items)
    return _on_pool(function, iter(items), int(workers))


def on_worker() -> bool:
    """Whether this thread is one of a map's workers, where a solve should keep to one thread."""
    return getattr(_this_thread, "working", False)


def _is_child() -> bool:
    """Whether someone else has already spread work over the cores, by a map, a fork or a process pool."""
    multiprocessing = sys.modules.get("multiprocessing")
    spawned = multiprocessing is not None and multiprocessing.parent_process() is not None
    return on_worker() or os.getpid() != _HOME or spawned


def _here_then_pool(function: Callable[[Item], Value], items: Iterator[Item]) -> Generator[Value, None, None]:
    spent = first = 0.0
    for done, item in enumerate(items, 1):
        start = time.perf_counter()
        value = function(item)
        spent += time.perf_counter() - start
        yield value
        # The first item also pays for lazy imports, so it counts only if it is long even beside those.
        if done == 1 and spent < _WORTH_A_POOL:
            first = spent
        if spent - first > _TRIAL:
            each = (spent - first) / (done - bool(first))
            break
    else:
        return
    cores = os.cpu_count() or 1
    enough = min(max(math.ceil(_WORTH_A_POOL / each), 2), _LOOK_AHEAD)
    ahead = list(islice(items, max(enough, cores)))
    if len(ahead) < enough:
        # These may yet prove slower than those so far.
        yield from _here_then_pool(function, iter(ahead))
        return
    import loky

    count, rest = min(loky.cpu_count(), len(ahead)), chain(ahead, items)  # respects affinity and container quotas
    del ahead
    if count == 1:
        yield from map(function, rest)
    else:
        yield from _on_pool(function, rest, count - (each < _QUICK), each, helps=each < _QUICK)


def _on_pool(
    function: Callable[[Item], Value], items: Iterator[Item], count: int, each: float | None = None, helps: bool = False
) -> Generator[Value, None, None]:
    # loky's workers are fresh interpreters that never import __main__: a script needs no guard, and no lock or
    # OpenMP pool is inherited. The pool lives for one map, so a worker never holds stale code.
    import loky

    limits = dict.fromkeys(_THREAD_LIMITS, "1")
    pool = loky.ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(),), env=limits)
    finished = False
    try:
        yield from _Stream(function, items, pool, count, each, own=True).values(helps)
        finished = True
    finally:
        pool.shutdown(kill_workers=not finished)


def _on_executor(
    function: Callable[[Item], Value], items: Iterator[Item], executor: Any
) -> Generator[Value, None, None]:
    if hasattr(executor, "get_executor"):  # a Dask client
        count = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    else:
        count = getattr(executor, "_max_workers", 0)
    yield from _Stream(function, items, executor, count or os.cpu_count() or 1, None, own=False).values()


@dataclass
class _Chunk:
    items: list[Any]
    future: Future[bytes] | None = None
    values: list[Any] | None = None
    caught: Iterable[Warning] = ()
    local: bool = False


class _Stream:
    """Keeps an executor fed with chunks of about equal duration, and hands their values back in order."""

    def __init__(
        self, function: Callable[..., Any], items: Iterator[Any], pool: Any, count: int, each: float | None, own: bool
    ) -> None:
        self.function, self.items, self.pool, self.count, self.own = function, items, pool, count, own
        self.size = 1 if each is None else _chunk_size(each)
        self.chunks: list[_Chunk] = []
        self.task = self._pack((function, registry.registered()))

    def values(self, helps: bool = False) -> Iterator[Any]:
        """If it `helps`, this process works on a chunk itself whenever it would otherwise wait."""
        try:
            while self._collect_and_feed():
                head = self.chunks[0]
                if head.local:
                    yield from map(self.function, self.chunks.pop(0).items)
                elif head.values is not None:
                    for warning in head.caught:
                        warnings.warn(warning, stacklevel=2)
                    del self.chunks[0]
                    yield from head.values
                elif head.future is not None and head.future.done():
                    self._collect(0)  # raises, if it failed
                elif not (helps and self._help()):
                    running = [c.future for c in self.chunks if c.future and (c is head or not c.future.done())]
                    wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
        finally:
            for chunk in [] if self.own else self.chunks:
                if chunk.future is not None:
                    chunk.future.cancel()

    def _collect_and_feed(self) -> bool:
        for i in reversed(range(len(self.chunks))):
            future = self.chunks[i].future
            if future is not None and future.done() and not future.cancelled() and future.exception() is None:
                self._collect(i)
        free = 2 * self.count + 1 - sum(chunk.future is not None for chunk in self.chunks)
        i = 0
        while i == 0 or free > 0:
            if i == len(self.chunks):
                # Finished chunks wait for a slow one before them, but only so many.
                if i >= _MOST_CHUNKS * self.count or not (items := list(islice(self.items, self.size))):
                    break
                self.chunks.append(_Chunk(items))
            chunk = self.chunks[i]
            if chunk.future is None and chunk.values is None and not chunk.local:
                if len(chunk.items) > self.size:
                    self.chunks.insert(i + 1, _Chunk(chunk.items[self.size :]))
                    del chunk.items[self.size :]
                self._submit(chunk)
                free -= 1
            i += 1
        return bool(self.chunks)

    def _help(self) -> bool:
        """Work through the first chunk that nobody has, and say whether there was one."""
        free = (i for i, c in enumerate(self.chunks) if c.future is None and c.values is None and not c.local)
        if (i := next(free, len(self.chunks))) == len(self.chunks):
            # Its own chunks are half as long, so that the workers are soon fed again.
            if i >= 2 * _MOST_CHUNKS * self.count or not (items := list(islice(self.items, (self.size + 1) // 2))):
                return False
            self.chunks.append(_Chunk(items))
        try:
            self._finish(i, _run_items(self.function, self.chunks[i].items))
        except Exception:
            self.chunks[i].local = True  # it fails again in its turn
        return True

    def _submit(self, chunk: _Chunk) -> None:
        packed = self.task and self._pack(chunk.items)
        chunk.local = not packed
        if packed:
            try:
                chunk.future = self.pool.submit(_run_chunk, self.task, packed, os.getpid())
            except BrokenExecutor as error:  # reported in this chunk's turn, after what is finished
                chunk.future = Future()
                chunk.future.set_exception(error)

    def _collect(self, i: int) -> None:
        chunk = self.chunks[i]
        assert chunk.future is not None
        error = chunk.future.exception()
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # the second is Dask's
            raise SolveError("a worker process died: it ran out of memory, was killed, or a plugin crashed") from error
        values, chunk.caught, seconds = loads_at_home(chunk.future.result())
        self.size = min(_chunk_size(seconds / len(values)), 8 * self.size)
        self._finish(i, values)

    def _finish(self, i: int, values: list[Any]) -> None:
        chunk = self.chunks[i]
        if len(values) < len(chunk.items):
            self.chunks.insert(i + 1, _Chunk(chunk.items[len(values) :]))
        chunk.items, chunk.future, chunk.values = [], None, values

    def _pack(self, thing: Any) -> bytes:
        """Pickle by value what a worker cannot import. Empty, if the work has to stay in this process."""
        import cloudpickle

        try:
            return cloudpickle.dumps(thing)
        except (pickle.PicklingError, TypeError) as error:
            if self.own:
                return b""
            raise ValueError(f"the work, or a plugin, cannot be sent to the executor: {error}") from error


def _chunk_size(seconds_each: float) -> int:
    return max(1, min(_CHUNK_ITEMS, int(_CHUNK_SECONDS / max(seconds_each, 1e-9))))


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    atexit.register(gc.freeze)  # the parent waits for this process to end, and a last collection would only delay that

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=leave_with_parent, daemon=True).start()


@lru_cache(maxsize=1)
def _unpack(task: bytes, loads: Callable[[bytes], Any]) -> Any:
    return loads(task)


def _run_chunk(task: bytes, packed: bytes, caller: int) -> bytes:
    import cloudpickle

    loads = loads_at_home if os.getpid() == caller else pickle.loads
    function, registered = _unpack(task, loads)
    items = loads(packed)
    start = time.perf_counter()
    # Warning filters belong to a whole process, so they can be borrowed only where this is its one task.
    if os.getpid() != caller and threading.current_thread() is threading.main_thread():
        with registry.borrowing(registered), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            values = _run_items(function, items)
    else:
        with registry.borrowing(registered):
            caught, values = [], _run_items(function, items)
    return cloudpickle.dumps((values, [warning.message for warning in caught], time.perf_counter() - start))


def _run_items(function: Callable[..., Any], items: list[Any]) -> list[Any]:
    """The values of the first items, at least one. The caller shares out again what is left."""
    values: list[Any] = []
    deadline = time.perf_counter() + 4 * _CHUNK_SECONDS
    before, _this_thread.working = on_worker(), True
    try:
        for item in items:
            values.append(function(item))
            if time.perf_counter() > deadline:
                break
    except Exception:
        if not values:  # otherwise the item fails again at the head of its own chunk, after these are delivered
            raise
    finally:
        _this_thread.working = before
    return values
