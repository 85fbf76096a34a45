"""Which workspace is whose, and tidying up after those who have left.

A browser holds a random key in a cookie, never in an address, so a shared link shares nothing.
"""

import logging
import re
import threading
import time

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.parts import autosave
from pages.parts.workspace import Workspace
from spatialcore.errors import InputError
from spatialcore.settings import whole_number

log = logging.getLogger(__name__)

COOKIE = "land_use_lab"
ROUND_SECONDS = 2
CLEAN_UP_SECONDS = 600
UNLOAD_SECONDS = 300

_workspaces: dict[str, Workspace] = {}
_lock = threading.Lock()
_caretaker: threading.Thread | None = None


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = _find(st.context.cookies.get(COOKIE)) or Workspace()
    return st.session_state["workspace"]


def check_in() -> Workspace:
    """Note that this visitor is here, and give the browser its key."""
    global _caretaker
    mine = workspace()
    context = get_script_run_ctx()
    # Outside a real server (in AppTest, say) there is no browser to come back.
    if context is None or not runtime.exists() or type(runtime.get_instance()) is not runtime.Runtime:
        return mine
    with _lock:
        mine = st.session_state["workspace"] = _workspaces.setdefault(mine.token, mine)
        mine.sessions.add(context.session_id)
        mine.last_seen = time.monotonic()
        if _caretaker is None:
            _caretaker = threading.Thread(target=_take_care, name="caretaker", daemon=True)
            _caretaker.start()
    if st.context.cookies.get(COOKIE) != mine.token:
        st.html(
            f"<style>.stElementContainer:has(#{COOKIE}) {{display: none}}</style><span id='{COOKIE}'></span>"
            f"<script>document.cookie = '{COOKIE}={mine.token}; path=/; SameSite=Strict'"
            " + (location.protocol === 'https:' ? '; Secure' : '')</script>",
            unsafe_allow_javascript=True,
        )
    return mine


def _find(token: object) -> Workspace | None:
    """Only keys that this server gave out are honoured, so nobody can choose their own."""
    if not isinstance(token, str) or not re.fullmatch("[0-9a-f]{64}", token):
        return None
    if found := _workspaces.get(token):
        return found
    try:
        project = autosave.load(token)
    except InputError as error:
        fresh = Workspace()
        fresh.notice = f"Your earlier work could not be brought back. {error}"
        return fresh
    return None if project is None else Workspace(project, token)


def _take_care() -> None:
    cleaned = -float("inf")
    while True:
        time.sleep(ROUND_SECONDS)
        try:
            due = time.monotonic() - cleaned > CLEAN_UP_SECONDS
            for mine in list(_workspaces.values()):
                with _lock:
                    mine.sessions = set(filter(runtime.get_instance().is_active_session, mine.sessions))
                tend(mine)
                if due and mine.sessions:
                    autosave.renew(mine.token)
            if due:
                cleaned = time.monotonic()
                autosave.clean_up()
        except Exception:
            log.exception("Could not tidy up after visitors")


def tend(mine: Workspace) -> None:
    """Save what has changed; stop the jobs of a visitor who has left, and later free their memory."""
    if mine.sessions:
        mine.last_seen = time.monotonic()
    away = time.monotonic() - mine.last_seen
    if away > whole_number("SPATIALCORE_ABANDON_SECONDS", 20):
        mine.cancel_jobs()
        mine.deliver()
    if mine.revision != mine.saved_revision:
        mine.saved_revision = mine.revision
        try:
            autosave.save(mine.token, mine.project.copy() if mine.project else None)
        except Exception:
            log.exception("Could not autosave")
            mine.notice = (
                "The server could not keep a copy of your work. Save the project from the Start page."
            )
    if away > UNLOAD_SECONDS:
        with _lock:
            if not mine.sessions:
                _workspaces.pop(mine.token, None)
