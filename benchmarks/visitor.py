"""A visitor without a browser: it speaks Streamlit's own protocol, so thirty cost the machine little."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import requests
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.Common_pb2 import StringArray
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import connect


@asynccontextmanager
async def visiting(url: str, cookie: str = "") -> AsyncIterator["Visitor"]:
    """A new tab; with a `cookie`, of a browser that has been here before."""
    options: dict = {"max_size": None, "open_timeout": None, "ping_interval": None, "proxy": None}
    headers = {"Cookie": cookie} if cookie else {}
    address = url.replace("http", "ws", 1) + "/_stcore/stream"
    async with connect(address, additional_headers=headers, close_timeout=1, **options) as socket:
        yield Visitor(socket, url, cookie)


class Visitor:
    def __init__(self, socket: Any, url: str, cookie: str = "") -> None:
        self.socket, self.url, self.cookie = socket, url, cookie
        self.session = ""
        self.expects = ""  # words of an error that is no surprise
        self.patient = True  # whether an action waits for the background work that it starts
        self.elements: list[Any] = []  # of the page as it stands
        self.pages: dict[str, str] = {}
        self.page = ""
        self.values: dict[str, WidgetState] = {}

    async def open(self, name: str) -> None:
        self.page, self.values = self.pages.get(name, ""), {}
        await self._run()

    def widget(self, label: str) -> Any:
        found = [element for element in self.elements if getattr(element, "label", "").startswith(label)]
        if not found:
            raise RuntimeError(f"There is no '{label}' on a page that says: {self.text()[:300]}")
        return found[0]

    async def press(self, label: str) -> None:
        await self._run(WidgetState(id=self.widget(label).id, trigger_value=True))

    async def enter(self, label: str, value: str | list[str]) -> None:
        key = self.widget(label).id
        if isinstance(value, str):
            self.values[key] = WidgetState(id=key, string_value=value)
        else:
            self.values[key] = WidgetState(id=key, string_array_value=StringArray(data=value))
        await self._run()

    async def upload(self, label: str, name: str, content: bytes) -> None:
        request = BackMsg()
        request.file_urls_request.session_id = self.session
        request.file_urls_request.file_names.append(name)
        await self.socket.send(request.SerializeToString())
        while not (message := ForwardMsg.FromString(await self.socket.recv())).HasField("file_urls_response"):
            pass
        (urls,) = message.file_urls_response.file_urls
        await asyncio.to_thread(self._put, urls.upload_url, name, content)
        chosen = WidgetState(id=self.widget(label).id)
        chosen.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=urls.file_id, file_urls=urls
        )
        await self._run(chosen)

    def _put(self, path: str, name: str, content: bytes) -> None:
        with requests.Session() as web:
            web.trust_env = False  # no proxy: the server is on this machine
            token = web.get(f"{self.url}/_stcore/health", timeout=120).cookies["_streamlit_xsrf"]
            sent = web.put(
                self.url + path,
                files={"file": (name, content)},
                headers={"X-Xsrftoken": str(token)},
                timeout=120,
            )
            sent.raise_for_status()

    def text(self) -> str:
        bodies = "\n".join(getattr(element, "body", "") for element in self.elements)
        return bodies.replace("\\", "").replace("\u2060", "")

    async def _run(self, *triggers: WidgetState) -> None:
        """Run the page, then poll as the browser does for as long as it shows progress."""
        fragment, polls = "", dict[str, float]()
        while True:
            request = BackMsg()
            state = request.rerun_script
            state.page_script_hash, state.fragment_id, state.is_auto_rerun = (
                self.page,
                fragment,
                bool(fragment),
            )
            state.widget_states.widgets.extend([*self.values.values(), *triggers])
            await self.socket.send(request.SerializeToString())
            await self._read(polls)
            if not polls or not self.patient:
                return
            triggers, (fragment, interval) = (), next(iter(polls.items()))
            await asyncio.sleep(interval)

    async def _read(self, polls: dict[str, float]) -> None:
        while True:
            message = ForwardMsg.FromString(await self.socket.recv())
            match message.WhichOneof("type"):
                case "new_session" if not message.metadata.run.fragment_ids:
                    self.elements = []
                    self.session = message.new_session.initialize.session_id or self.session
                    polls.clear()
                case "navigation":
                    self.pages = {
                        page.page_name: page.page_script_hash for page in message.navigation.app_pages
                    }
                    self.page = message.navigation.page_script_hash
                case "auto_rerun":
                    polls[message.auto_rerun.fragment_id] = message.auto_rerun.interval
                case "stop_auto_rerun":
                    for fragment in message.stop_auto_rerun.fragment_ids:
                        polls.pop(fragment, None)
                case "delta" if message.delta.HasField("new_element"):
                    self._see(message.delta.new_element)
                case "script_finished" if message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                    return

    def _see(self, element: Any) -> None:
        kind = element.WhichOneof("type")
        failed = kind == "exception" or (kind == "alert" and element.alert.format == Alert.ERROR)
        if failed and not (self.expects and self.expects in element.alert.body):
            raise RuntimeError(f"The page showed an error: {element.alert.body or element.exception.message}")
        if given := re.search(r"document.cookie = '(\w+=\w+);", element.html.body):
            self.cookie = given[1]
        self.elements.append(getattr(element, kind))
