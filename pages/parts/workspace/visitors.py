"""Which workspace is whose, and tidying up after those who have left.

A browser holds a random key in a cookie, never in an address, so a shared link shares nothing.
"""

import atexit
import gc
import logging
import re
import threading
import time

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.parts.workspace import autosave, memo
from pages.parts.workspace.holdings import Workspace
from spatialcore.common.errors import InputError, LimitError
from spatialcore.common.settings import whole_number

log = logging.getLogger(__name__)

COOKIE = "land_use_lab"
ROUND_SECONDS = 2
CLEAN_UP_SECONDS = 600
UNLOAD_SECONDS = 300
ALL_MEMOS_BYTES = 1_500_000_000

_workspaces: dict[str, Workspace] = {}
_lock = threading.Lock()
_saving = threading.Lock()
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
        present = sum(bool(other.sessions) for other in _workspaces.values())
        if mine.token not in _workspaces and present >= _most_visitors():
            raise LimitError(
                f"The server is full, with {present} visitors. Reload the page in a few minutes."
            )
        mine = st.session_state["workspace"] = _workspaces.setdefault(mine.token, mine)
        mine.sessions.add(context.session_id)
        mine.last_seen = time.monotonic()
        if _caretaker is None:
            _caretaker = threading.Thread(
                target=_take_care, args=(runtime.get_instance(),), name="caretaker", daemon=True
            )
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


def _take_care(server: runtime.Runtime) -> None:
    atexit.register(_save_all)
    cleaned = -float("inf")
    while True:
        time.sleep(ROUND_SECONDS)
        try:
            due = time.monotonic() - cleaned > CLEAN_UP_SECONDS
            for mine in list(_workspaces.values()):
                with _lock:
                    mine.sessions = set(filter(server.is_active_session, mine.sessions))
                if server.state in (runtime.RuntimeState.STOPPING, runtime.RuntimeState.STOPPED):
                    mine.cancel_jobs()
                tend(mine)
                if due and mine.sessions:
                    autosave.renew(mine.token)
            if due:
                cleaned = time.monotonic()
                autosave.clean_up()
                gc.collect()  # Streamlit's own collection after every run is switched off: it starves the jobs
        except Exception:
            log.exception("Could not tidy up after visitors")


def tend(mine: Workspace) -> None:
    """Save what has changed; stop the jobs of a visitor who has left, and later free their memory."""
    if mine.sessions:
        mine.last_seen = time.monotonic()
    away = time.monotonic() - mine.last_seen
    if not mine.sessions and away >= whole_number("SPATIALCORE_ABANDON_SECONDS", 30):
        mine.cancel_jobs()
        mine.deliver()
    mine.memo.budget = min(memo.BYTES, ALL_MEMOS_BYTES // max(1, len(_workspaces)))
    _save(mine)
    with _lock:
        if not mine.sessions and (away > UNLOAD_SECONDS or len(_workspaces) > _most_visitors()):
            mine.cancel_jobs()
            _workspaces.pop(mine.token, None)


def _save(mine: Workspace) -> None:
    with _saving:
        if mine.revision == mine.saved_revision:
            return
        mine.saved_revision, project = mine.revision, mine.project
        try:
            autosave.save(mine.token, project and project.copy())
        except Exception:
            log.exception("Could not autosave")
            mine.notice = (
                "The server could not keep a copy of your work. Save the project from the Start page."
            )


def _save_all() -> None:
    for mine in list(_workspaces.values()):
        _save(mine)


def _most_visitors() -> int:
    return whole_number("SPATIALCORE_MAX_VISITORS", 100)
