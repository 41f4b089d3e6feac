"""Prefect flows. Importing this package switches Prefect's telemetry off, so import it before Prefect."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
)
# For Prefect's own temporary server, behind a user's flow that calls ours: a new database is slow to set up.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")

if TYPE_CHECKING:
    from blocksynth.flows.exporting import export, synthesize_and_export
    from blocksynth.flows.protection import protect
    from blocksynth.flows.synthesis import synthesize

__all__ = ["export", "protect", "synthesize", "synthesize_and_export"]

# Flows load on first use: Prefect reads its settings when imported, and the command line sets some first.
_MODULE_OF = {
    "export": "exporting",
    "protect": "protection",
    "synthesize": "synthesis",
    "synthesize_and_export": "exporting",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
