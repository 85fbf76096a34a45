"""A server on loopback that is a fork of this process, so that starting it again costs no imports."""

import multiprocessing
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from streamlit.web.cli import main as streamlit

START_SECONDS = 180


@dataclass
class Server:
    url: str
    log: Path
    process: Any


@contextmanager
def forked_server(script: Path, port: int, environment: dict[str, str]) -> Iterator[Server]:
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        process = multiprocessing.get_context("fork").Process(
            target=_serve, args=(script, port, environment, log)
        )
        process.start()
        try:
            deadline = time.monotonic() + START_SECONDS
            while "URL:" not in Path(log.name).read_text():
                if not process.is_alive() or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start: {Path(log.name).read_text()}")
                time.sleep(0.05)
            yield Server(f"http://127.0.0.1:{port}", Path(log.name), process)
        finally:
            if process.is_alive():
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.join()


def _serve(script: Path, port: int, environment: dict[str, str], log: Any) -> None:
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(log.fileno(), stream)
    options = ["--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true"]
    streamlit(["run", str(script), *options, "--browser.gatherUsageStats=false"], standalone_mode=False)
