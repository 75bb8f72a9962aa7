"""A download that the server starts, once it has made the file.

The file behind `st.download_button` is fixed before the click, and its address lapses at the next rerun. So it cannot
hold text that the same click commits, and such a click may download nothing.
"""

import base64
import json
import secrets
from pathlib import Path

import streamlit as st
from streamlit.components import v2

_UNSENT = "unsent_file"
_component = v2.component(
    "epicore_save_file", js=Path(__file__).with_suffix(".js").read_text("utf-8"), isolate_styles=False
)


def queue_file(content: bytes, name: str, mime: str) -> None:
    file = {"id": secrets.token_hex(8), "name": name, "mime": mime, "content": base64.b64encode(content).decode()}
    st.session_state[_UNSENT] = json.dumps(file).encode()


def send_queued_file() -> None:
    """Every run sends it until the browser has answered, since a rerun can cut off the one before."""
    if file := st.session_state.get(_UNSENT):

        def saved() -> None:
            if st.session_state.get(_UNSENT) is file:
                del st.session_state[_UNSENT]

        with st.container(key="unseen-file"):
            _component(data=file, key="save-file", height=0, on_saved_change=saved)
