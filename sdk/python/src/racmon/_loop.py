"""Brings work to a client's event loop, from any thread or loop."""

import asyncio
import os
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from ._errors import UnavailableError

T = TypeVar("T")

_TICK = 0.5  # seconds


class Loop:
    """The program's own loop, which an AsyncClient lives on."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop, self._pid = loop, os.getpid()

    def alive(self) -> bool:
        return os.getpid() == self._pid and self.loop.is_running()

    async def run(self, work: Coroutine[Any, Any, T]) -> T:
        if asyncio.get_running_loop() is self.loop:
            return await work
        return await asyncio.wrap_future(self._submit(work))

    def wait(self, work: Coroutine[Any, Any, T]) -> T:
        if asyncio._get_running_loop() is self.loop:
            work.close()
            raise UnavailableError("a sync tool cannot wait for an AsyncClient on that client's own event loop")
        future = self._submit(work)
        try:
            while self.alive() or future.done():
                with suppress(TimeoutError):  # the work itself raises none
                    return future.result(_TICK)
            raise UnavailableError("the client is closed")
        finally:
            future.cancel()

    def _submit(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        if not self.alive():  # it would wait for ever
            work.close()
            raise UnavailableError("the client is closed, or belongs to the process that this one was forked from")
        return asyncio.run_coroutine_threadsafe(work, self.loop)


class OwnLoop(Loop):
    """A plain Client's loop.

    A caller that finds it free runs it, which saves two switches of thread, a fifth of a verdict's time.
    A thread of its own runs it for the other callers, and now and then to answer the server's pings.
    """

    def __init__(self) -> None:
        super().__init__(asyncio.new_event_loop())
        self._turn, self._wanted = threading.Lock(), threading.Event()
        self._guests: set[Future[Any]] = set()
        self._left = asyncio.Event()
        self._closed = self._keeping = False
        self._keeper = threading.Thread(target=self._keep, name="racmon", daemon=True)
        self._keeper.start()

    def alive(self) -> bool:
        return os.getpid() == self._pid and not self._closed

    def wait(self, work: Coroutine[Any, Any, T]) -> T:
        patience = 0.002 if self._keeping and not self._guests else 0  # that thread is about to leave
        if asyncio._get_running_loop() or not self.alive() or not self._turn.acquire(timeout=patience):
            return super().wait(work)
        try:
            task = self.loop.create_task(work)
            try:
                return self.loop.run_until_complete(task)
            finally:
                task.cancel()  # after a KeyboardInterrupt
        finally:
            self._turn.release()

    def _submit(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        future = super()._submit(work)
        self._guests.add(future)
        future.add_done_callback(self._leave)
        self._wanted.set()
        return future

    def _leave(self, guest: Future[Any]) -> None:
        self._guests.discard(guest)
        if not self._guests and asyncio._get_running_loop() is self.loop:  # else the next tick notices
            self._left.set()

    def _keep(self) -> None:
        while not self._closed:
            self._wanted.wait(_TICK)
            self._wanted.clear()
            with self._turn:
                self._keeping = True
                self.loop.run_until_complete(self._serve())
                self._keeping = False

    async def _serve(self) -> None:
        for _ in range(4):  # from a ping's arrival to its answer
            await asyncio.sleep(0)
        while self._guests and not self._closed:
            self._left = asyncio.Event()
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK):
                    await self._left.wait()

    def close(self) -> None:
        self._closed = True
        self._wanted.set()
        self._keeper.join()
        with self._turn:
            for task in (tasks := asyncio.all_tasks(self.loop)):
                task.cancel()
            if tasks:
                self.loop.run_until_complete(asyncio.wait(tasks, timeout=_TICK))
            self.loop.close()
