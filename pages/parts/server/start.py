"""What the server does as it starts and stops, however it was launched."""

import gc
import importlib
import importlib.util
import os
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from streamlit import auth_util, cli_util, config, net_util
from streamlit.web.server import server_util

from epicore.threads import keep_linear_algebra_serial

FIRST_PAGE_MODULES = (
    "pages.parts.frame.navigation",
    "pages.parts.overview.cards",
    "pages.parts.overview.findings",
    "epicore.report.overview.glance",
    "epicore.report.overview.trends",
)
SIGN_IN_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Streamlit enters this before it answers the first request, and leaves it after the last."""
    # Streamlit would ask an outside service for this machine's address whenever a page from another site tries to
    # connect, and has no setting against that. Our own pages need neither address.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    # A page lets go of Python's lock hundreds of times, and by default waits 5 ms to get it back from a busy job.
    sys.setswitchinterval(0.001)
    keep_linear_algebra_serial()
    threading.Thread(target=_load_first_page, name="loading", daemon=True).start()
    if not config.get_option("server.headless"):
        cli_util.open_browser(server_util.get_url(config.get_option("browser.serverAddress")))
    yield
    # After a signal the process ends without running its `atexit` functions.
    if background := sys.modules.get("pages.parts.shell.background"):
        background.QUEUE.cancel_all()


def is_sign_in_required() -> bool:
    return os.environ.get("EPICORE_REQUIRE_SIGN_IN", "").lower() not in ("", "0", "false", "no")


def check_sign_in() -> None:
    """End the process with a message if sign-in is half set up. Otherwise its first visitor would find that out."""
    settings = auth_util.get_secrets_auth_section()
    if not settings and not is_sign_in_required():
        return
    if missing := [key for key in SIGN_IN_KEYS if not (settings and settings.get(key))]:
        sys.exit(f"Sign-in needs {', '.join(missing)} in the [auth] table of Streamlit's secrets.toml.")
    if not all(map(importlib.util.find_spec, ("authlib", "httpx"))):
        sys.exit('Sign-in needs Authlib and httpx. Install Epicore with its "sign-in" extra.')


def _load_first_page() -> None:
    """Import the engine while the first visitor's browser is still loading Streamlit's own scripts."""
    # Imports make many objects and no garbage. Once frozen they are never scanned again, which would stall every page.
    gc.disable()
    try:
        for name in FIRST_PAGE_MODULES:
            importlib.import_module(name)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()
