"""Opening an example, saving and sharing the study, and looking after saved ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from epicore.data.names import listing
from epicore.defaults import LINK_DAYS
from epicore.report.numbers import calendar
from epicore.store import line_lists, saved, uploads
from epicore.store.views import View, new_family
from epicore.study.examples import example_groups
from epicore.study.package import SUFFIX, file_stem, open_upload, pack
from pages.parts.frame.account import where_saved
from pages.parts.shell import session
from pages.parts.shell.owner import browser_secret, owner, person
from pages.parts.shell.text import plain
from pages.parts.widgets.display import guarded

MOST_UPLOADS_LISTED = 20


def dialog_button(name: str, label: str, key: str = "sidebar", **style: Any) -> None:
    """A button that opens the dialog "examples", "save" or "studies". `key` tells apart buttons for the same one."""
    st.button(label, key=f"{key}-{name}", on_click=_set_dialog, args=[name], **style)


def show_dialog() -> None:
    """Draw the open dialog, if any. The session remembers which it is, so a job that ends behind it cannot close it."""
    if name := st.session_state.get("dialog"):
        title, body, width = _DIALOGS[name]

        @st.dialog(title, width=width, on_dismiss=_set_dialog)
        def dialog() -> None:
            if message := st.session_state.pop("dialog_message", None):
                st.success(plain(message))
            with guarded():
                body()

        dialog()


def _set_dialog(name: str | None = None) -> None:
    st.session_state.dialog, st.session_state.dialog_editing = name, None


def _close() -> None:
    _set_dialog()
    st.rerun()


def _report_success(message: str) -> None:
    """Redraw the dialog with this message of success at its top."""
    st.session_state.dialog_message, st.session_state.dialog_editing = message, None
    st.rerun()


def _examples_dialog() -> None:
    for group, members in example_groups().items():
        st.subheader(group, anchor=False, divider="gray")
        listed = list(members.items())
        for first in range(0, len(listed), 3):
            for column, (name, example) in zip(st.columns(3, gap="medium"), listed[first:], strict=False):
                with column.container(gap=None):
                    if st.button(plain(example.title), key=f"example-{name}", type="tertiary"):
                        session.open_example(name)
                        _close()
                    st.caption(plain(example.description))


def _save_dialog() -> None:
    view = session.current_view()
    earlier = saved.saved_studies(owner()).get(view.family)
    with st.form("save", border=False):
        name = st.text_input("Name", view.study.title[: saved.MAX_NAME], max_chars=saved.MAX_NAME)
        with st.container(horizontal=True):
            over = st.form_submit_button("Save changes" if earlier else "Save", type="primary")
            copy = earlier and st.form_submit_button("Save as a copy")
    if earlier:
        same = earlier.token == st.session_state.token
        st.caption(plain(f"Saved as “{earlier.name}”" + ("." if same else ", and changed since.")))
    if over or copy:
        with guarded():
            session.set_view(saved.save_study(owner(), replace(view, family=new_family()) if copy else view, name))
            _report_success(f"Saved. It is under My studies, {where_saved()} only.")
    if session.holds_line_list():
        _offer_to_keep_only_counts()
    if st.session_state.token:
        st.subheader("Share a link", anchor=False)
        st.code(f"{st.context.url}?{session.TOKEN}={st.session_state.token}", language=None, wrap_lines=True)
        st.caption(
            "Whoever has it sees this view and can download its data, but cannot change yours. "
            f"Unless you save this view, the link lapses {LINK_DAYS} days after it was last opened."
        )
    st.subheader("Take it with you", anchor=False)
    st.download_button(
        "Download the study",
        lambda: pack(view.study, view.choices),
        file_name=file_stem(view.study.title) + SUFFIX,
        mime="application/octet-stream",
        icon=":material/download:",
        on_click="ignore",
    )
    st.caption("One file with the study's data and its model. It opens under My studies, and with every command.")


def _offer_to_keep_only_counts() -> None:
    st.warning(
        "This study holds a whole line list, so whoever has a link or a download can read every person's row. "
        "Keeping only the counts changes no result. It erases the rows, and ends the links that you have already sent."
    )
    if st.button("Keep only the counts", icon=":material/lock:"):
        with guarded():
            view, erased = line_lists.keep_only_counts(owner(), session.current_view())
            _forget_files_in_memory()
            session.set_view(view)
            stays = "The rows stay on the server, since another saved study or a copy that someone made uses them."
            _report_success(f"This study now holds only the counts. {'The rows are erased.' if erased else stays}")


def _offer_to_move_browsers_work() -> None:
    """It is never moved unasked, since on a shared computer it may be someone else's."""
    names = [each.name for each in saved.saved_studies(browser_secret()).values()]
    names += [each.name for each in uploads.unsaved_uploads(browser_secret())]
    if not names:
        return
    st.info(plain(f"This browser holds work from before you signed in: {listing([f'“{each}”' for each in names], 5)}."))
    if st.button("Move it to my account"):
        with guarded():
            saved.move_work(browser_secret(), owner())
            _report_success("Moved. It is now yours on any computer, and its links still work.")


def _studies_dialog() -> None:
    if person():
        _offer_to_move_browsers_work()
    studies = saved.saved_studies(owner())
    if not studies:
        st.markdown(f"Nothing is saved {where_saved()} yet. **Save, share** keeps the current study here.")
    for each in studies.values():
        with st.container(border=True, key=f"saved-{each.family}"), guarded():
            _saved_study(each)
    _unsaved_uploads()
    files = st.file_uploader(
        f"Open a study file: an {SUFFIX} download, or a .toml study with the files that it names",
        accept_multiple_files=True,
    )
    if files:
        package = open_upload({file.name: file.getvalue() for file in files})
        session.open_view(View(package.study, package.choices))
        _close()


def _saved_study(study: saved.SavedStudy) -> None:
    def button(label: str, then: str | None, **style: Any) -> None:
        editing = then and (study.family, then)
        key = f"{label}-{study.family}"
        st.button(label, key=key, on_click=lambda: st.session_state.update(dialog_editing=editing), **style)

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(study.name)}**  \n:gray[Saved on {calendar(study.at.date())}]", width="stretch")
        if st.button("Open", key=f"open-{study.family}", type="primary"):
            session.open_view(saved.open_study(owner(), study.family))
            _close()
        button("Rename", "rename")
        button("Delete", "delete")
    current = session.current_view()
    if st.session_state.dialog_editing == (study.family, "rename"):
        with st.form(f"rename-{study.family}", border=False):
            name = st.text_input("New name", study.name, max_chars=saved.MAX_NAME)
            if st.form_submit_button("Save the name"):
                saved.rename_study(owner(), study.family, name)
                if current.family == study.family:
                    session.set_view(saved.titled(current, name))
                _report_success("Renamed.")
    elif st.session_state.dialog_editing == (study.family, "delete"):
        st.warning("This erases the study, its earlier versions and its uploaded data, and its links stop working.")
        with st.container(horizontal=True):
            if st.button("Delete for good", key=f"confirm-{study.family}", type="primary"):
                _delete(study)
            button("Keep it", None)


def _delete(study: saved.SavedStudy) -> None:
    erased = saved.delete_study(owner(), study.family)
    _leave_deleted(session.current_view().family == study.family)
    stays = " Its data stay on the server, since another of your studies, or a copy that someone made, uses them."
    others = " Other files that you uploaded are listed below." * bool(uploads.unsaved_uploads(owner()))
    _report_success(f"“{study.name}” is deleted.{stays * (not erased)}{others}")


def _unsaved_uploads() -> None:
    if not (files := uploads.unsaved_uploads(owner())):
        return
    st.subheader("Files in no saved study", anchor=False)
    st.caption(f"They stay for {LINK_DAYS} days after they were last opened. Deleting one erases your work on it too.")
    for file in files[:MOST_UPLOADS_LISTED]:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"{plain(file.name)}  \n:gray[From {calendar(file.at.date())}, {file.at:%H:%M} UTC]", width="stretch"
            )
            if st.button("Erase this file", key=f"erase-{file.content_hash}"):
                erased = uploads.delete_upload(owner(), file.content_hash)
                _leave_deleted(False)
                stays = "Your work on it is deleted, but the file stays, since a copy that someone made uses it."
                _report_success(f"“{file.name}” is erased." if erased else stays)
    if len(files) > MOST_UPLOADS_LISTED:
        st.caption(f"These are the latest {MOST_UPLOADS_LISTED} of {len(files):,}.")


def _forget_files_in_memory() -> None:
    for key in session.HELD_IN_MEMORY:
        st.session_state.pop(key, None)


def _leave_deleted(is_current: bool) -> None:
    _forget_files_in_memory()
    # The study on the screen would otherwise be stored again, data and all, at its next change.
    if is_current or not session.is_stored():
        session.open_example()


_DIALOGS: dict[str, tuple[str, Callable[[], None], Any]] = {
    "examples": ("Examples", _examples_dialog, "large"),
    "save": ("Save and share", _save_dialog, "small"),
    "studies": ("My studies", _studies_dialog, "medium"),
}
