"""The current study and the choices made on the pages. Both live in the store, under the token in the address."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import streamlit as st

from epicore.errors import EpicoreError
from epicore.store.views import View, has_view, load_view, save_view
from epicore.study import Study, line_list, revise
from epicore.study.examples import examples, load_example
from pages.parts.shell.owner import owner
from pages.parts.shell.text import plain

TOKEN = "s"  # the query parameter
# Where the Data page keeps users' files and earlier studies for this session alone. Deleting a study clears them.
HELD_IN_MEMORY = ("study_before", "waiting_source", "line_list", "before_update")


def restore() -> None:
    """Follow the address where it names a view that this session is not already showing."""
    state, token = st.session_state, st.query_params.get(TOKEN)
    if "visitor" not in state:
        state.visitor, state.messages, state.tokens = secrets.token_hex(8), [], set()
    try:
        if token and token not in state.tokens:
            state.tokens.add(token)
            _show(load_view(token))
            # Looking makes no copy, so a study that its owner deletes is gone unless this visitor has worked on it.
            state.published, state.token = state.view, token
        elif "view" not in state and "example" in st.query_params:
            open_example(st.query_params["example"])
    except EpicoreError as error:
        tell(str(error))
    if "view" not in state:
        open_example()
    publish()


def publish() -> None:
    """Store the view if it has changed, and put its token in the address, where a refresh finds it."""
    state = st.session_state
    if state.get("published") is not state.view:
        try:
            state.token = save_view(state.view, owner())
            state.tokens.add(state.token)
        except EpicoreError as error:
            state.token = None
            st.toast(plain(f"{error} Your choices will not survive a refresh."))
        state.published = state.view
    if state.token and st.query_params.to_dict() != {TOKEN: state.token}:
        st.query_params.from_dict({TOKEN: state.token})


def is_stored() -> bool:
    """Whether the view in the address is still in the store. It is not once its study has been deleted."""
    return not st.session_state.token or has_view(st.session_state.token)


def current_view() -> View:
    return st.session_state.view


def current_study() -> Study:
    return current_view().study


def holds_line_list() -> bool:
    """Whether the current study keeps a row for each person. The answer is kept, since it may mean parsing the file."""
    study, state = current_study(), st.session_state
    reading = (study.source and study.source.content_hash, study.file.data)
    if state.get("line_list_check", (None,))[0] != reading:
        state.line_list_check = (reading, line_list.holds_line_list(study))
    return state.line_list_check[1]


def open_view(view: View) -> None:
    """Leave the current study for another, with its own choices."""
    _show(view)


def open_example(name: str | None = None) -> None:
    """Open the example of this name, or the first example."""
    _show(View(load_example(name or next(iter(examples())))))


def set_view(view: View) -> None:
    """Go on with the same work under another name, or as a copy."""
    st.session_state.view = view


def set_study(study: Study) -> None:
    """Change the current study, and keep the choices."""
    set_view(replace(current_view(), study=study))


def edit_study(edit: Callable[[dict[str, Any]], None]) -> None:
    """`edit` changes the study file's tables in place. If the result is refused, the study stays as it was."""
    table = current_study().table()
    edit(table)
    set_study(revise(current_study(), table))


def choice(key: str, default: Any = None, valid: Callable[[Any], bool] = lambda value: True) -> Any:
    """The value chosen under `key`, or `default` if there is none or it is not `valid`.

    A study file from elsewhere may hold anything, so a value of another kind than `default` counts as none.
    """
    choices = current_view().choices
    try:
        value = _from_json(choices[key])
    except (KeyError, TypeError, ValueError):
        return default
    return value if (None in (value, default) or _json_kind(value) is _json_kind(default)) and valid(value) else default


def choose(key: str, value: Any) -> None:
    """Keep a choice in the current view. `value` is made of JSON's values, tuples and dates."""
    view = current_view()
    set_view(replace(view, choices={**view.choices, key: _to_json(value)}))


def forget(prefix: str) -> None:
    """Return every choice whose key starts with `prefix` to its default."""
    view = current_view()
    set_view(replace(view, choices={key: each for key, each in view.choices.items() if not key.startswith(prefix)}))


def kept(key: str, default: Any, valid: Callable[[Any], bool] = lambda value: True) -> dict[str, Any]:
    """Arguments that make a widget survive a page change and a refresh: `st.toggle("Log", **kept("log", False))`.

    `valid` guards against a choice that no longer fits, such as an option that the present model lacks.
    """
    return bound(f"kept:{key}", choice(key, default, valid), lambda moved: choose(key, moved))


def enter_screen(name: str) -> None:
    """Say which page, or that the presentation, is being drawn.

    A key that two screens share is two widgets in the browser, and Streamlit leaves the second at its default.
    """
    if st.session_state.get("screen") != name:
        st.session_state.screen, st.session_state.filled_widgets = name, set()


def bound(key: str, value: Any, store: Callable[[Any], None]) -> dict[str, Any]:
    """Arguments for a widget that shows `value` and hands each change to `store`.

    Streamlit makes a new, empty slider of one whose limits change, so limits that can change belong in `key`.
    """
    state = st.session_state
    # Sending a widget the value that it already holds would undo whatever the user has typed or dragged meanwhile.
    if key not in state.filled_widgets or key not in state or state[key] != value:
        state[key] = value
        state.filled_widgets.add(key)
    # A browser that is slow to draw a widget can miss that value, and would then hand back the widget's default as a
    # change. Streamlit sends a persisted value again until the browser has reported it.
    return {"key": key, "on_change": lambda: store(state[key]), "persist_state": "session"}


def tell(message: str) -> None:
    """Show a problem at the top of the next page drawn. For callbacks, which run before the page."""
    st.session_state.messages.append(message)


def show_messages() -> None:
    """Show, once, the problems that `tell` has collected."""
    with st.container():
        while st.session_state.messages:
            st.warning(plain(st.session_state.messages.pop(0)))


def _show(view: View) -> None:
    st.session_state.view = view
    st.session_state.last_results, st.session_state.failures = {}, {}


def _json_kind(value: Any) -> type:
    kinds = ((bool, bool), (int | float, float), (list | tuple, list), (Mapping, dict), (str, str))
    return next((kind for types, kind in kinds if isinstance(value, types)), type(value))


def _to_json(value: Any) -> Any:
    if isinstance(value, date):
        return {"$date": value.isoformat()}
    if isinstance(value, Mapping):
        return {key: _to_json(each) for key, each in value.items()}
    return [_to_json(each) for each in value] if isinstance(value, list | tuple) else value


def _from_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return (
            date.fromisoformat(value["$date"])
            if "$date" in value
            else {key: _from_json(each) for key, each in value.items()}
        )
    return [_from_json(each) for each in value] if isinstance(value, list) else value
