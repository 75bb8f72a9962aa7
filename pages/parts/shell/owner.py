"""Whose saved studies these are: the person who has signed in, or else a random secret in a cookie of this browser."""

import json
import re
import secrets

import streamlit as st

COOKIE = "epicore_owner"
DAYS = 400  # the most that browsers allow; each visit starts them again

# Two tabs that open at once each make a secret. The later one reloads, once, and so takes the first one's.
_SCRIPT = """<script>(() => {{
  const held = (document.cookie.match(/(?:^|; ){name}=([0-9a-f]{{64}})(?:;|$)/) || [])[1];
  const secure = location.protocol === "https:" ? "; Secure" : "";
  document.cookie = `{name}=${{held || "{secret}"}}; Max-Age={seconds}; Path=/; SameSite=Lax${{secure}}`;
  if (held && held !== "{secret}" && !sessionStorage.getItem("{name}_reloaded")) {{
    sessionStorage.setItem("{name}_reloaded", "yes");
    location.reload();
  }}
}})()</script>"""


def owner() -> str:
    """What the store keeps this visitor's work under. It is never in a link."""
    return person() or browser_secret()


def person() -> str | None:
    """Who has signed in, if anyone. No cookie can pass for it, since a cookie's secret is only hexadecimal digits."""
    if not st.user.get("is_logged_in"):
        return None
    # OpenID Connect promises that this pair is unique and lasting. An e-mail address can change, or go to someone else.
    return json.dumps([st.user["iss"], st.user["sub"]])


def browser_secret() -> str:
    """From the cookie, or newly made."""
    if "owner" not in st.session_state:
        held = st.context.cookies.get(COOKIE)
        valid = isinstance(held, str) and re.fullmatch("[0-9a-f]{64}", held)
        st.session_state.owner = held if valid else secrets.token_hex(32)
    return st.session_state.owner


def keep_browser_secret() -> None:
    """Write the secret to the cookie. Streamlit reads cookies but cannot set them, so a script does."""
    st.html(_SCRIPT.format(name=COOKIE, secret=browser_secret(), seconds=DAYS * 86_400), unsafe_allow_javascript=True)
