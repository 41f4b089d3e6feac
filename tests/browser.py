"""Headless Chromium that cannot leave this machine."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


def _chromium():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not found:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs chromium on the PATH, or CHROMIUM set to its executable")
    return found


def _is_local(url):
    parts = urlsplit(url)
    return parts.scheme in ("file", "data") or parts.hostname == "127.0.0.1"


@contextmanager
def open_page(width=1100, height=900):
    """A Playwright page. Requests beyond 127.0.0.1, file: and data: are aborted: see `page.aborted`."""
    executable, aborted = _chromium(), []

    def guard(route):
        if _is_local(route.request.url):
            route.continue_()
        else:
            aborted.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_FLAGS)
        try:
            # A service worker's requests would get past the guard.
            context = browser.new_context(
                viewport={"width": width, "height": height}, service_workers="block"
            )
            context.route("**/*", guard)
            page = context.new_page()
            page.aborted = aborted
            yield page
        finally:
            browser.close()
