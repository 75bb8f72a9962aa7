"""The current study and the choices made on the pages. Both live in the store, under the token in the address."""

import secrets
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import streamlit as st

from epicore.errors import EpicoreError
from epicore.store.views import View, load_view, save_view
from epicore.study import Study, revise
from epicore.study.examples import examples, load_example
from pages.parts.text import plain

TOKEN = "s"  # the query parameter


def restore() -> None:
    """Follow the address where it names a view that this session is not already showing."""
    state, token = st.session_state, st.query_params.get(TOKEN)
    if "visitor" not in state:
        state.visitor, state.messages, state.tokens = secrets.token_hex(8), [], set()
    try:
        if token and token not in state.tokens:
            state.tokens.add(token)
            _show(load_view(token))
        elif "view" not in state and "example" in st.query_params:
            _show(View(load_example(st.query_params["example"])))
    except EpicoreError as error:
        tell(str(error))
    if "view" not in state:
        _show(View(load_example(next(iter(examples())))))
    publish()


def publish() -> None:
    """Store the view if it has changed, and put its token in the address, where a refresh finds it."""
    state = st.session_state
    if state.get("published") is not state.view:
        try:
            state.token = save_view(state.view)
            state.tokens.add(state.token)
        except EpicoreError as error:
            state.token = None
            st.toast(plain(f"{error} Your choices will not survive a refresh."))
        state.published = state.view
    if state.token and st.query_params.to_dict() != {TOKEN: state.token}:
        st.query_params.from_dict({TOKEN: state.token})


def current_view() -> View:
    return st.session_state.view


def current_study() -> Study:
    return current_view().study


def open_view(view: View) -> None:
    """Leave the current study for another, with its own choices."""
    _show(view)


def set_study(study: Study) -> None:
    """Change the current study, and keep the choices."""
    st.session_state.view = View(study, current_view().choices)


def edit_study(edit: Callable[[dict[str, Any]], None]) -> None:
    """`edit` changes the study file's tables in place. If the result is refused, the study stays as it was."""
    table = current_study().table()
    edit(table)
    set_study(revise(current_study(), table))


def choice(key: str, default: Any = None) -> Any:
    choices = current_view().choices
    return _revived(choices[key]) if key in choices else default


def choose(key: str, value: Any) -> None:
    """`value` is made of JSON's values, tuples and dates."""
    view = current_view()
    st.session_state.view = View(view.study, {**view.choices, key: _storable(value)})


def forget(prefix: str) -> None:
    """Return every choice whose key starts so to its default."""
    view = current_view()
    st.session_state.view = View(
        view.study, {key: each for key, each in view.choices.items() if not key.startswith(prefix)}
    )


def kept(key: str, default: Any, valid: Callable[[Any], bool] = lambda value: True) -> dict[str, Any]:
    """Arguments that make a widget survive a page change and a refresh: `st.toggle("Log", **kept("log", False))`.

    `valid` guards against a choice that no longer fits, such as an option that the present model lacks.
    """
    value, widget = choice(key, default), f"kept:{key}"
    st.session_state[widget] = value if valid(value) else default
    return {"key": widget, "on_change": lambda: choose(key, st.session_state[widget])}


def tell(message: str) -> None:
    """Show a problem at the top of the next page drawn. For callbacks, which run before the page."""
    st.session_state.messages.append(message)


def show_messages() -> None:
    with st.container():
        while st.session_state.messages:
            st.warning(plain(st.session_state.messages.pop(0)))


def _show(view: View) -> None:
    st.session_state.view = view
    st.session_state.last_results = {}


def _storable(value: Any) -> Any:
    if isinstance(value, date):
        return {"$date": value.isoformat()}
    if isinstance(value, Mapping):
        return {key: _storable(each) for key, each in value.items()}
    return [_storable(each) for each in value] if isinstance(value, list | tuple) else value


def _revived(value: Any) -> Any:
    if isinstance(value, Mapping):
        return (
            date.fromisoformat(value["$date"])
            if "$date" in value
            else {key: _revived(each) for key, each in value.items()}
        )
    return [_revived(each) for each in value] if isinstance(value, list) else value
