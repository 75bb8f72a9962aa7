"""The least that an OpenID Connect provider must do, on loopback. Its page has a link for each person."""

import base64
import json
import secrets
import threading
import time
from contextlib import contextmanager
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import RSAKey

CLIENT_ID, CLIENT_SECRET = "epicore", "known to the provider and the server"
PEOPLE = ("Ann", "Ben")


@contextmanager
def providing():
    """The text of the secrets.toml that sends a server's visitors to it."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Provider) as server:
        server.issuer, server.claims = f"http://127.0.0.1:{server.server_port}", {}
        server.key = RSAKey.generate_key(2048, auto_kid=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"""[auth]
redirect_uri = "http://127.0.0.1:{{port}}/oauth2callback"
cookie_secret = "{secrets.token_hex(32)}"
client_id = "{CLIENT_ID}"
client_secret = "{CLIENT_SECRET}"
server_metadata_url = "{server.issuer}/metadata"
"""
        finally:
            server.shutdown()


class _Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        address, issuer = urlsplit(self.path), self.server.issuer
        if address.path == "/metadata":
            places = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
            self.answer({"issuer": issuer} | {key: f"{issuer}/{path}" for key, path in places.items()})
        elif address.path == "/keys":
            self.answer({"keys": [self.server.key.as_dict(private=False)]})
        elif address.path == "/authorize":
            self.answer(" ".join(self.link(name, dict(parse_qsl(address.query))) for name in PEOPLE))
        else:
            self.send_error(404)

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if (
            self.headers["Authorization"]
            != "Basic " + base64.b64encode(f"{CLIENT_ID}:{CLIENT_SECRET}".encode()).decode()
        ):
            self.send_error(401)
            return
        key, now = self.server.key, int(time.time())
        claims = self.server.claims.pop(form["code"]) | {"iss": self.server.issuer, "iat": now, "exp": now + 600}
        token = jwt.encode({"alg": "RS256", "kid": key.kid}, claims, key)
        self.answer({"access_token": secrets.token_hex(8), "token_type": "Bearer", "id_token": token})

    def link(self, name, request):
        """Everyone has the same e-mail address, which must not make them the same person."""
        code, person = secrets.token_hex(8), {"sub": f"id of {name}", "name": name, "email": "team@example.org"}
        self.server.claims[code] = person | {"aud": CLIENT_ID, "nonce": request["nonce"]}
        back = f"{request['redirect_uri']}?{urlencode({'code': code, 'state': request['state']})}"
        return f'<a href="{escape(back)}">{name}</a>'

    def answer(self, content):
        is_page = isinstance(content, str)
        self.send_response(200)
        self.send_header("Content-Type", "text/html" if is_page else "application/json")
        self.end_headers()
        self.wfile.write((content if is_page else json.dumps(content)).encode())

    def log_message(self, *arguments):
        pass
