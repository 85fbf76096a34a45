"""The few things that Streamlit has no public interface for. Tests cover each, so an upgrade that moves one shows."""

from collections.abc import Callable, Mapping
from typing import Any

from streamlit import runtime
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.scriptrunner import RerunException as RerunException
from streamlit.runtime.scriptrunner import get_script_run_ctx

# Buttons, uploaders and components cannot be given a value.
_SETTABLE = {
    *("bool_value", "int_value", "double_value", "string_value"),
    *("int_array_value", "double_array_value", "string_array_value"),
}


def server() -> runtime.Runtime | None:
    """None outside a real server, as in AppTest, where there is no browser to come back."""
    if get_script_run_ctx() is None or not runtime.exists():
        return None
    instance = runtime.get_instance()
    return instance if type(instance) is runtime.Runtime else None


def session_id() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def tab_state() -> Any:
    """This tab's session state, as an object that another tab's thread can read."""
    context = get_script_run_ctx()
    return context and context.session_state


def settable_values(tab: Any) -> dict[str, Any]:
    """A tab's session state, less the widgets that could not show their value again."""
    values = {}
    for key, value in tab.filtered_state.items():
        widget = tab._state.get_widget_id_from_key(key)
        about = widget and tab._state.get_widget_metadata(widget)
        # Tables and charts hold their edits and selections as a mapping.
        if widget is None or (about and about.value_type in _SETTABLE and not isinstance(value, Mapping)):
            values[key] = value
    return values


def has_uploads() -> bool:
    context = get_script_run_ctx(suppress_warning=True)
    if context is None:
        return False
    # Where the store cannot be seen into, take it that there are some.
    stored = getattr(context.uploaded_file_mgr, "file_storage", None)
    return stored is None or bool(stored.get(session_id()))


def stop_repeating() -> None:
    """From inside a fragment that repeats by itself: let this be its last run, without rerunning the page."""
    context = get_script_run_ctx()
    if context and context.fragment_ids_this_run:
        message = ForwardMsg()
        message.stop_auto_rerun.fragment_ids.extend(context.fragment_ids_this_run)
        context.enqueue(message)


def when_stopped(running: runtime.Runtime, callback: Callable[[], None]) -> None:
    """Call back on SIGTERM or Ctrl-C, before the interpreter begins to shut down and threads can no longer start."""
    stopped: Any = running.stopped
    stopped.get_loop().call_soon_threadsafe(stopped.add_done_callback, lambda _: callback())
