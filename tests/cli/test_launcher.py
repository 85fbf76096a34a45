"""What Streamlit would contact, seen through stubs. No server starts, and no socket is opened."""

import socket
import sys
from unittest import mock

import pytest
from streamlit import config, net_util
from streamlit.web import bootstrap, cli
from streamlit.web.server import server_util

from spatialcore.cli import main


@pytest.fixture
def contacts(monkeypatch):
    """Every address that is asked for. Streamlit's look-ups start as it ships them."""
    asked = []
    stub = mock.MagicMock()
    stub.return_value.__enter__.return_value.connect.side_effect = lambda address: asked.append(address[0])
    stub.return_value.__enter__.return_value.getsockname.return_value = ("127.0.0.1", 0)
    monkeypatch.setattr(socket, "socket", stub)
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *_, **__: asked.append(host) or [])
    shipped = {"__name__": "shipped"}
    exec(net_util.__loader__.get_code(net_util.__name__), shipped)
    shipped["_make_blocking_http_get"] = lambda url, timeout: asked.append(url)
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, shipped[name])
    return asked


def serve_on_all_addresses(*arguments, **options):
    """The two places where a server looks itself up: its banner, and the check of another site's page."""
    chosen = {"server.address": "0.0.0.0", "server.headless": True}
    real = config.get_option
    with (
        mock.patch.object(config, "get_option", lambda name: chosen.get(name, real(name))),
        mock.patch.object(config, "is_manually_set", chosen.__contains__),
    ):
        bootstrap._print_url(False)
        assert not server_util.is_url_from_allowed_origins("https://elsewhere.invalid")


def test_streamlit_by_itself_looks_up_the_machines_address(contacts):
    serve_on_all_addresses()
    assert any("checkip" in address for address in contacts)


def test_the_command_contacts_nothing(contacts, monkeypatch, capsys):
    started = mock.Mock(side_effect=serve_on_all_addresses)
    monkeypatch.setattr(cli, "main", started)
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert main(["--host", "0.0.0.0", "--no-browser"]) == 0
    assert contacts == [] and "Local URL" in capsys.readouterr().out
    assert "--browser.gatherUsageStats=false" in started.call_args.args[0]
