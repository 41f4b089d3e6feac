"""The settings of our own Prefect server. Services that it does not need would take CPU from the sampler."""

import os
from pathlib import Path

# A plain run needs only the service that records task runs. The UI's live pages and automations also need
# the first group of services below, and scheduled deployments need the second.
_UI_SERVICES = ("EVENT_PERSISTER", "TRIGGERS", "CANCELLATION_CLEANUP")
_SCHEDULE_SERVICES = (
    "SCHEDULER",
    "LATE_RUNS",
    "FOREMAN",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
    "CLEANUP_RECONCILER",
)


def server_environment(home: Path, port: int, ui: bool, schedules: bool) -> dict[str, str]:
    preferred = {
        **{f"PREFECT_SERVER_SERVICES_{name}_ENABLED": ui for name in _UI_SERVICES},
        **{f"PREFECT_SERVER_SERVICES_{name}_ENABLED": schedules for name in _SCHEDULE_SERVICES},
        "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": ui,
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": 200,
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": 1 if ui else 5,
        # Registering Prefect's "blocks" (stored settings) imports every integration. A run uses none.
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": False,
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": False,
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": False,
        # Prefect's default lets any web page that the user has open call the API.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
    }
    required = {
        "PREFECT_HOME": home,
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_API_HOST": "127.0.0.1",
        "PREFECT_SERVER_API_PORT": port,
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": False,  # process.py does it, under a lock
        "PREFECT_SERVER_UI_ENABLED": ui,
        "PREFECT_SERVER_UI_V2_ENABLED": True,
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": home / "ui",
        # Relative, so that the UI also works through a forwarded port.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    return {name: str(value) for name, value in {**preferred, **os.environ, **required}.items()}
