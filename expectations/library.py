"""Great Expectations, imported without the parts that only expectations other than ours use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

# For distribution tests and charts. They are a third of the import, which is the longest part of a small run.
_PUT_OFF = ("scipy.stats", "altair")


class _StandIn(ModuleType):
    """Imports the real module when something of it is first used."""

    def __getattr__(self, attribute: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), attribute)


@contextmanager
def _putting_off(names: tuple[str, ...]) -> Iterator[None]:
    for name in names:
        sys.modules.setdefault(name, _StandIn(name))
    try:
        yield
    finally:
        for name in names:
            if isinstance(sys.modules.get(name), _StandIn):
                del sys.modules[name]


with _putting_off(_PUT_OFF):
    import great_expectations as gx
    from great_expectations.data_context.types.base import DataContextConfig, InMemoryStoreBackendDefaults

__all__ = ["DataContextConfig", "InMemoryStoreBackendDefaults", "gx"]
