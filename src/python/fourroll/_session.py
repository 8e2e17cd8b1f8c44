"""A long call of the C library, on a thread of its own. That leaves the caller's thread to Ctrl-C,
the progress bar, warnings and the user's function, and no exception has to pass through C."""

import ctypes
import operator
import queue
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from . import _library
from ._library import FilePath, Handle, c
from ._values import overrides

_MOST_THREADS = 4096


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _progress_bar(**options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a notebook without ipywidgets gets a bar of text
        from tqdm.auto import tqdm
    return tqdm(miniters=0, **options)


def warn(message: str) -> None:
    """Blames the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


class Session:
    """Calls of the library that take `options`, one after another. Each warning is given once."""

    def __init__(
        self,
        kernel: str,
        *,
        threads: int | None = None,
        overwrite: bool = False,
        progress: bool | None = None,
        unit: str = "task",
    ) -> None:
        if threads is not None and not 1 <= operator.index(threads) <= _MOST_THREADS:
            raise ValueError(f"threads: {threads} is out of range; allowed: 1 to {_MOST_THREADS}")
        self._settings = (threads or 0, _library.encode(kernel, "the kernel"), overwrite)
        self._shown = _is_watched() if progress is None else progress
        self._looks = {"unit": unit, "delay": 0 if progress else 1}
        self._bar: Any = None
        self._requests: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._stopping = False
        self._warned: set[bytes] = set()

    @property
    def options(self) -> Any:
        """Not stored: the callbacks refer to this object, in a cycle that Python cannot collect."""
        callbacks = _library.Watch(self._watch), _library.Warn(self._warn)
        return ctypes.byref(_library.RunOptions(*self._settings, *callbacks))

    def run(self, function: Any, job: Handle, path: FilePath, *arguments: object) -> None:
        with _library.using_hdf5(), job as address:
            encoded = _library.encode(path, "the output")
            self.call(function, address, encoded, self.options, *arguments)

    def call(self, function: Any, *arguments: object) -> None:
        """After any exception here the library stops, and keeps what has finished."""
        self._stopping, self._bar = False, None
        ended: Future[None] = Future()
        thread = threading.Thread(target=self._work, args=(ended, function, *arguments))
        with ExitStack() as self._cleanup:
            try:
                thread.start()
                while not ended.done() or not self._requests.empty():
                    self._requests.get()()
            finally:
                self._stopping = True
                ended.cancel()  # succeeds only if the library was never entered
                while not ended.done():
                    with suppress(KeyboardInterrupt):  # C still uses the arguments
                        wait([ended])
        thread.join()
        ended.result()

    def _work(self, ended: Future[None], *call: Any) -> None:
        if ended.set_running_or_notify_cancel():
            try:
                _library.call(*call)
                ended.set_result(None)
            except Exception as error:
                ended.set_exception(error)
            self._requests.put(lambda: None)

    def ask(self, function: Callable[[], Any]) -> Any:
        """What the function returns on the caller's thread, or None once the run is stopping."""
        answer: Future[Any] = Future()
        self._requests.put(lambda: answer.set_result(function()))
        while not self._stopping:
            if wait([answer], timeout=0.05).done:
                return answer.result()
        return None

    def _watch(self, context: object, done: int, tasks: int) -> bool:
        self._requests.put(partial(self._show, done, tasks))
        return self._stopping

    def _warn(self, context: object, message: bytes) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._requests.put(partial(warn, _library.decode(message)))

    def _show(self, done: int, tasks: int) -> None:
        if not self._shown:
            return
        if self._bar is None:
            bar = _progress_bar(initial=done, total=tasks, **self._looks)
            self._bar = self._cleanup.enter_context(bar)
        self._bar.update(done - self._bar.n)


def create_job(path: FilePath | None, keys: Mapping[str, object]) -> Handle:
    encoded = None if path is None else _library.encode(path, "a job file")
    return Handle("job", c.fourroll_job_create, encoded, _library.strings(overrides(keys)))
