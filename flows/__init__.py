"""The Prefect flows: thin, and the only code that imports Prefect.

Prefect reads its settings when it is imported, so their defaults are changed here, before any module does that.
"""

import os

for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",  # the first start migrates Prefect's own database
}.items():
    os.environ.setdefault(_name, _value)
