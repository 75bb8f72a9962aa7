"""Signing in and out, on a server that has been given an OpenID Connect provider."""

import streamlit as st

from pages.parts.server.start import is_sign_in_required
from pages.parts.shell.owner import person
from pages.parts.shell.text import plain

# The provider sends everyone back to the home page. So the tab notes where it was as the button is pressed.
_NOTE_ADDRESS = """<script>window.epicoreSignIn ??= !addEventListener("click", ({ target }) => {
  if (target.closest?.(".st-key-sign-in button")) sessionStorage.setItem("epicore_address", location.href);
}, true)</script>"""
_RETURN_TO_ADDRESS = """<script>(() => {
  const address = sessionStorage.getItem("epicore_address");
  sessionStorage.removeItem("epicore_address");
  if (address) location.replace(address);
})()</script>"""


def can_sign_in() -> bool:
    """Whether the server has a provider. Streamlit says nothing about being signed in unless it has."""
    return "is_logged_in" in st.user


def keep_address_across_sign_in() -> None:
    if can_sign_in():
        st.html(_RETURN_TO_ADDRESS if person() else _NOTE_ADDRESS, unsafe_allow_javascript=True)


def is_admitted() -> bool:
    return bool(person()) or not is_sign_in_required()


def show_sign_in_page() -> None:
    """All that a visitor sees until they are admitted. Their link is not opened meanwhile."""
    st.title("Sign in to Epicore", anchor=False)
    st.markdown("This server is for people with an account. After signing in, you come back to the link you followed.")
    st.button("Sign in", key="sign-in", type="primary", icon=":material/login:", on_click=st.login)


def show_account() -> None:
    """Who is signed in, with the button to sign in or out."""
    if not can_sign_in():
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if person():
            name = st.user.get("name") or st.user.get("email") or st.user["sub"]
            st.caption(plain(f"Signed in as {name}"), width="stretch")
            st.button("Sign out", type="tertiary", on_click=st.logout)
        else:
            st.caption("Not signed in", width="stretch")
            st.button("Sign in", key="sign-in", type="tertiary", on_click=st.login)


def where_saved() -> str:
    return "in your account" if person() else "in this browser"
