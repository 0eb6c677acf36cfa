"""Connecting to a Dask scheduler that the user names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from mosad._errors import InputError

_EXAMPLE = "such as tcp://127.0.0.1:8786"
#: How long the start or the end of a run waits for the scheduler.
GRACE_SECONDS = 2.0


@contextlib.contextmanager
def connect(address: str, timeout: float = 10.0) -> Iterator[Any]:
    """A Dask `Client` for the scheduler at that address, closed on leaving."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. Run: pip install distributed"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError(f"The scheduler's address is empty. Give one {_EXAMPLE}.")

    class Client(distributed.Client):
        def __del__(self) -> None:
            """Dask's own prints a traceback for a client that never connected."""

    try:
        client = Client(address.strip(), timeout=timeout, set_as_default=False)
    except OSError as error:
        raise InputError(
            f"No Dask scheduler answered at {address} within {timeout:g} s. Start one with "
            "`dask scheduler`, or check the address."
        ) from error
    except ValueError as error:
        raise InputError(
            f"{address!r} is not the address of a Dask scheduler ({error}). Give one {_EXAMPLE}."
        ) from error
    try:
        yield client
    finally:
        with contextlib.suppress(TimeoutError):
            client.close(GRACE_SECONDS)
