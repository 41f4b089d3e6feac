"""The Great Expectations suites that gate each stage. Private."""

import os

os.environ["GX_ANALYTICS_ENABLED"] = "false"
