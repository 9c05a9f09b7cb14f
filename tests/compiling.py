"""What JAX compiles, or takes from its cache on disk."""

from contextlib import contextmanager

import jax

_events = []
jax.monitoring.register_event_duration_secs_listener(lambda name, _, **__: _events.append(name))


@contextmanager
def compilations():
    """Yield a list, which after the block has an entry for each function that it compiled."""
    found, before = [], len(_events)
    yield found
    found += [name for name in _events[before:] if name.endswith("backend_compile_duration")]
