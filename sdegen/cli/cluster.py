"""Connects `sdegen run --scheduler` to a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any

import click

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would quietly start a cluster of its own
        raise click.BadParameter("give one such as tcp://host:8786.", param_hint="--scheduler")
    # Most runs have no cluster, and need not wait for these.
    import logging
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise click.ClickException("--scheduler needs Dask: pip install distributed") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise click.ClickException(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it is running."
        ) from None
    with client:
        if not client.nthreads():
            click.echo("Waiting for the cluster to get a worker.", err=True)
        try:
            yield client
        except Exception as error:
            # Dask has no one type for the loss of its scheduler.
            if client.status == "running" and not isinstance(error, KilledWorker | CancelledError):
                raise
            raise click.ClickException(
                f"The Dask cluster at {address} failed during the run. See its logs. {error}"
            ) from None
