"""Tasks shared among the workers of a Dask cluster."""

import logging
import os
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar
from uuid import uuid4

import cloudpickle

import jaxsec
from jaxsec.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
# Tasks that wait at the scheduler, for workers that join later. The rest wait here.
_AHEAD = 512


def run_on_dask(
    task: Callable[[Any], Result],
    items: Sequence[Item],
    address: str,
    given: Callable[[Item], object],
) -> Generator[tuple[Item, Result], None, None]:
    """Yield (item, task(given(item))) as each ends. A lost worker's tasks go to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: run pip install ".[cluster]".') from None
    try:
        # A client that is given a malformed address hangs when it is closed.
        distributed.comm.get_address_host(address)
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}): give the address that "
            "`dask scheduler` prints."
        ) from None
    with _quiet("distributed.client", "distributed.batched"), client:
        guarded, waiting, item_of = _guarded(), iter(items), {}
        running = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for item in islice(waiting, count):
                packed = cloudpickle.dumps((task, given(item)))
                future = client.submit(guarded, packed, key=f"jaxsec-{uuid4().hex}", pure=False)
                item_of[future] = item
                running.add(future)

        submit(_AHEAD + 2 * sum(client.nthreads().values()))
        for future in running:
            try:
                version, result = future.result()
                submit(1)
            except distributed.KilledWorker:
                raise InputError(
                    "a chunk killed every Dask worker that took it: look in their logs, and give "
                    "them more memory if they ran out."
                ) from None
            except Exception as error:
                if client.status == "running" and not isinstance(
                    error, CancelledError | distributed.comm.CommClosedError
                ):
                    raise
                raise InputError(
                    f"the Dask scheduler at {address} was lost: start it and its workers again."
                ) from None
            if version != jaxsec.__version__:
                raise InputError(
                    f"a Dask worker has {f'jaxsec {version}' if version else 'no jaxsec'}, but "
                    f"this is {jaxsec.__version__}: install the same version on every machine."
                )
            yield item_of.pop(future), result
            future.release()


def _guarded() -> Callable:
    """What runs a task only on this version of jaxsec, and returns the worker's with its result.

    Another version may lack what the task names. So the guard travels as code, being a closure,
    and the task as bytes that are opened after the check. Workers that join later are checked too.
    """
    wanted = jaxsec.__version__

    def guarded(packed: bytes) -> tuple[str | None, object]:
        try:
            from jaxsec import __version__ as version
        except ImportError:
            return None, None
        if version != wanted:
            return version, None
        import distributed

        from jaxsec.batch.workers import on_one_core

        # XLA sizes its own pool by this when it starts, and otherwise by the machine.
        os.environ.setdefault("PJRT_NPROC", str(distributed.get_worker().state.nthreads))
        with on_one_core():
            task, argument = pickle.loads(packed)
            return version, task(argument)

    return guarded


@contextmanager
def _quiet(*names: str) -> Iterator[None]:
    """Dask logs tracebacks for what is reported here in one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
