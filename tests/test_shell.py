"""What the pages take from outside: users' text, saved choices and the cookie."""

import re
from datetime import date
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from epicore.store.views import View, save_view
from pages.parts.shell import owner, session
from pages.parts.shell.text import plain
from tests.dashboard import dashboard
from tests.store.studies import own_study


@given(st.text("ab *_`[]()<>!#&;\\~|:/@$", max_size=30))
@example("**bold** [link](x) ![image](x) <b>tag</b> `code` &amp;")
def test_a_markdown_reader_finds_only_text_in_users_text(text):
    [line] = MarkdownIt().parseInline(plain(text))
    assert {token.type for token in line.children} <= {"text"}
    assert "".join(token.content for token in line.children).replace("\u2060", "") == text


@pytest.mark.parametrize(
    ("stored", "default", "expected"),
    [
        (3, 0.5, 3),
        ("3", 0.5, 0.5),
        (True, 4, 4),
        ([1, 2], (0, 0), [1, 2]),
        ({"$date": "2024-01-31"}, date(2020, 1, 1), date(2024, 1, 31)),
        ({"$date": "2024-02-31"}, date(2020, 1, 1), date(2020, 1, 1)),
    ],
)
def test_a_choice_of_the_wrong_kind_counts_as_none(monkeypatch, stored, default, expected):
    monkeypatch.setattr(session, "current_view", lambda: View(None, {"key": stored}))
    assert session.choice("key", default) == expected


class State(dict):
    __getattr__, __setattr__ = dict.__getitem__, dict.__setitem__


@pytest.mark.parametrize("cookie", ["c" * 64, "c" * 63, 'c"</script>', "c" * 64 + '"', None])
def test_only_a_well_formed_cookie_is_taken_since_it_goes_into_a_script(monkeypatch, cookie):
    browser = SimpleNamespace(session_state=State(), user={}, context=SimpleNamespace(cookies={owner.COOKIE: cookie}))
    monkeypatch.setattr(owner, "st", browser)
    assert re.fullmatch("[0-9a-f]{64}", owner.owner())
    assert (owner.owner() == cookie) == (cookie == "c" * 64)


@pytest.mark.parametrize("page", [None, "pages/model.py"])
def test_a_server_that_requires_sign_in_opens_no_link_without_it(monkeypatch, page):
    monkeypatch.setenv("EPICORE_REQUIRE_SIGN_IN", "1")
    app = dashboard(s=save_view(View(own_study())))
    (app.switch_page(page) if page else app).run()
    assert [each.label for each in app.button] == ["Sign in"] and "view" not in app.session_state
