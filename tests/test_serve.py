"""What the server asks of the network, and which names it answers to."""

import gzip
import http.client
import json
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlparse

import pytest
from plotly.offline import get_plotlyjs

from epicore.cli import serve
from epicore.paths import APP_ROOT
from pages.parts.server import plotly_script
from pages.parts.server import start as server
from tests.browser.driver import serving

# Stand-ins record every attempt to leave the machine, and refuse it. Nothing listens: in place of the server run the
# two steps at which Streamlit looks for its own address, the welcome message and a page from another site.
STARTED = """
import asyncio, json, socket, sys
import requests, uvicorn
from streamlit.web import cli
from streamlit.web.server.server_util import is_url_from_allowed_origins
from streamlit.web.server.starlette import starlette_server
from epicore.cli.serve import app

def refuse(*args, **kwargs):
    attempts.append(str(args[-1]))
    raise OSError

def look():
    print(json.dumps({"allowed": is_url_from_allowed_origins("http://elsewhere.invalid"), "attempts": attempts}))

async def start(served):
    async with served.lifespan()(None):
        look()

def run(server, sockets):
    if sys.argv[-1] == "unguarded":
        look()
    else:
        asyncio.run(start(uvicorn.importer.import_from_string(server.config.app)))
    server.started = True

attempts = []
requests.get = socket.socket.connect = socket.getaddrinfo = refuse
starlette_server._bind_socket, uvicorn.Server.run = lambda *args: socket.socket(), run
if sys.argv[1] == "epicore":
    app(host="0.0.0.0", browser=False)
else:
    cli.main(["run", "--server.address=0.0.0.0", "--server.headless=true", *sys.argv[1:]])
"""


def start(*how):
    return json.loads(subprocess.check_output([sys.executable, "-c", STARTED, *how]).splitlines()[-1])


@pytest.mark.parametrize("how", ["epicore", APP_ROOT / "app.py"])
def test_serving_the_network_asks_nobody_for_this_machines_address(how):
    assert start(how) == {"allowed": False, "attempts": []}


def test_the_stand_ins_catch_streamlits_lookup_where_our_start_up_is_skipped():
    assert start(APP_ROOT / "app.py", "unguarded")["attempts"]


def get(address, path, name):
    with closing(http.client.HTTPConnection("127.0.0.1", urlparse(address).port, timeout=60)) as connection:
        connection.request("GET", path, headers={"Host": name, "Accept-Encoding": "gzip"})
        response = connection.getresponse()
        return response.headers, response.read()


def test_a_private_server_refuses_a_name_that_is_not_its_own_and_serves_plotly_itself(tmp_path):
    def handshake(address, name):
        headers = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        headers |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Host": name, "Origin": f"http://{name}"}
        with closing(http.client.HTTPConnection("127.0.0.1", urlparse(address).port, timeout=60)) as connection:
            connection.request("GET", "/_stcore/stream", headers=headers)
            return connection.getresponse().status

    with serving(tmp_path) as address:
        assert [handshake(address, name) for name in ("elsewhere.invalid", "localhost:1", "[::1]")] == [403, 101, 101]
        assert plotly_script.ADDRESS in get(address, "/fit", "localhost")[0]["Link"]
        (_, plain), (headers, packed) = (
            get(address, f"/{plotly_script.ADDRESS}", each) for each in ("localhost", "epi")
        )
        assert gzip.decompress(packed) == plain == get_plotlyjs().encode() and headers["Content-Encoding"] == "gzip"


@pytest.mark.parametrize(
    ("host", "given", "expected"),
    [
        ("0.0.0.0", [], set()),
        ("0.0.0.0", ["epi.invalid"], {"epi.invalid", *serve.LOOPBACK_NAMES}),
        ("127.0.0.1", ["epi.invalid"], {"epi.invalid", *serve.LOOPBACK_NAMES}),
    ],
)
def test_other_names_can_be_allowed(host, given, expected):
    assert set(serve._allowed_hosts(host, given)) == expected


@pytest.mark.parametrize(
    ("settings", "required", "message"),
    [
        ({}, "1", "needs redirect_uri, cookie_secret"),
        (dict.fromkeys(server.SIGN_IN_KEYS[1:], "x"), "", "redirect_uri in"),
    ],
)
def test_a_server_whose_sign_in_is_half_set_up_does_not_start(monkeypatch, settings, required, message):
    monkeypatch.setattr(server.auth_util, "get_secrets_auth_section", lambda: settings)
    monkeypatch.setenv("EPICORE_REQUIRE_SIGN_IN", required)
    with pytest.raises(SystemExit, match=message):
        server.check_sign_in()
