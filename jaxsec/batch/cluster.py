"""Tasks shared among the workers of a Dask cluster."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TypeVar

import jaxsec
from jaxsec.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


def run_on_dask(
    task: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Generator[tuple[Item, Result], None, None]:
    """Yield (item, task(item)) as each ends. A lost worker's tasks go to the others."""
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
        futures = client.map(_guarded(task), items, key="jaxsec-chunk", pure=False)
        item_of = dict(zip(futures, items, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                version, result = future.result()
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
            yield item_of[future], result
            future.release()


def _guarded(task: Callable) -> Callable:
    """A task that runs only on this version of jaxsec, and returns the worker's with its result.

    Another version may lack what the task names. So the guard travels as code, being a closure,
    and the task as bytes that are opened after the check. Workers that join later are checked too.
    """
    import cloudpickle

    packed, wanted = cloudpickle.dumps(task), jaxsec.__version__

    def guarded(item: object) -> tuple[str | None, object]:
        try:
            from jaxsec import __version__ as version
        except ImportError:
            return None, None
        return version, pickle.loads(packed)(item) if version == wanted else None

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
