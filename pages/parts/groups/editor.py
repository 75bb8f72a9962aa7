"""Defining a study's groups, and seeing who meets whom."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from epicore.data.series.populations import country_name, state_name
from epicore.errors import InputError
from epicore.groups import ages, contacts
from epicore.model.groups import ALL_SETTINGS, Groups
from epicore.report.groups.contacts import ContactChart, groups_table
from epicore.schema import decode_text
from epicore.study import Study
from epicore.study.groups_table import GroupsTable
from epicore.study.regroup import with_groups, with_values_by_group
from pages.parts.model.choice import use_study
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import guarded, show_chart, show_table

BUNDLE, MATRIX, RULE = "A country, by age", "A matrix of my own", "A mixing rule"
USUAL_AGES, USUAL_COUNTRY = [0, 5, 18, 65], "United States of America"
USUAL_NAMES, USUAL_SHARES = ("child", "adult", "old"), (0.2, 0.6, 0.2)

Tables = dict[str, Any]


def groups_section(study: Study) -> None:
    if study.groups:
        _show(study, study.groups)
        st.subheader("Change the groups", anchor=False)
    else:
        st.markdown(
            "This study treats everyone alike. Groups repeat its model for each age band, or for any other division, "
            "so that results and measures can differ between them."
        )
    _form(study)
    if study.groups:
        _values_by_group(study, study.groups)


def _show(study: Study, groups: Groups) -> None:
    left, right = st.columns([3, 2], gap="large")
    with left:
        setting, settings = ALL_SETTINGS, [ALL_SETTINGS, *groups.settings]
        if len(groups.settings) > 1:
            kept = session.kept("groups.setting", ALL_SETTINGS, settings.__contains__)
            chosen = st.segmented_control(
                "Setting", settings, format_func=str.capitalize, required=True, label_visibility="collapsed", **kept
            )
            setting = chosen or ALL_SETTINGS
        show_chart(ContactChart(groups, setting), "contacts")
    with right:
        show_table(groups_table(study, groups))
    st.caption(
        plain(f"Only the pattern of contacts matters: the model's own transmission sets their level. {groups.credit}")
    )


def _form(study: Study) -> None:
    now = study.file.groups
    source = BUNDLE if now is None else MATRIX if now.contacts else RULE if now.mixing else BUNDLE
    key = f"groups-{study.fingerprint[:12]}"
    source = st.radio(
        "Where the contacts come from",
        [BUNDLE, MATRIX, RULE],
        [BUNDLE, MATRIX, RULE].index(source),
        horizontal=True,
        key=key,
    )
    with st.form(f"{key}-form", border=False):
        read = {BUNDLE: _bundle_fields, MATRIX: _matrix_fields, RULE: _rule_fields}[source](study, f"{key}-{source}")
        with st.container(horizontal=True):
            used = st.form_submit_button("Use these groups", type="primary")
            removed = bool(now) and st.form_submit_button("Remove the groups")
        if used or removed:
            with guarded():
                kept = now.model_dump(include={"column", "reciprocal"}, exclude_defaults=True) if now else {}
                revised, notes = with_groups(study, None if removed else kept | read())
                notes += [note for note in revised.notes if note not in study.notes]
                _use(
                    revised,
                    ["The study has no groups now." if removed else "Every page now uses these groups.", *notes],
                )


def _use(study: Study, notes: list[str]) -> None:
    use_study(study, notes)
    st.rerun()


def _bundle_fields(study: Study, key: str) -> Callable[[], Tables]:
    now, places = study.file.groups, _places()
    left, right = st.columns(2)
    place = left.selectbox("Country or US state", places, list(places).index(_likely_place(study)), key=f"{key}-place")
    typed = right.text_input(
        "First age of each group",
        ", ".join(map(str, (now and now.ages) or USUAL_AGES)),
        key=f"{key}-ages",
        help="0, 18, 65 makes the groups 0-17, 18-64 and 65+. If the data have ages, "
        "start each group where one of their bands starts.",
    )

    def read() -> Tables:
        first = _numbers(typed, "the first ages")
        table = places[place] | {"ages": [int(age) if age.is_integer() else age for age in first]}
        is_same = now and now.ages == table["ages"]
        return table | (now.model_dump(include={"names", "population"}, exclude_none=True) if now and is_same else {})

    return read


def _places() -> dict[str, Tables]:
    countries = {country: {"country": country} for country in contacts.countries()}
    return countries | {f"{state} (US state)": {"state": state} for state in ages.states()}


def _likely_place(study: Study) -> str:
    now = study.file.groups or GroupsTable(names=["all"])
    named = now.country or (study.dataset and study.dataset.region) or ""
    state = state_name(now.state or ("" if now.country else named))
    guesses = [f"{state} (US state)", country_name(named)]
    return next((each for each in guesses if each and each in _places()), USUAL_COUNTRY)


def _people_fields(study: Study, key: str) -> Callable[[], Tables]:
    names, shares = (study.groups.names, study.groups.shares.tolist()) if study.groups else (USUAL_NAMES, USUAL_SHARES)
    left, right = st.columns(2)
    typed_names = left.text_input("Names of the groups", ", ".join(names), key=f"{key}-names")
    typed_sizes = right.text_input(
        "People in each group",
        ", ".join(
            f"{share * study.population:.0f}" if study.population >= 1000 else f"{share:.4g}" for share in shares
        ),
        key=f"{key}-sizes",
        help="Numbers without separators for thousands, or shares that sum to 1.",
    )
    return lambda: {
        "names": [each.strip() for each in typed_names.split(",") if each.strip()],
        "population": _numbers(typed_sizes, "the people in each group"),
    }


def _matrix_fields(study: Study, key: str) -> Callable[[], Tables]:
    people, now = _people_fields(study, key), study.file.groups
    rows = study.groups.contacts.tolist() if study.groups else [[8, 6, 1], [2, 8, 1], [1, 3, 3]]
    shown = "\n".join("  ".join(f"{each:.4g}" for each in row) for row in rows)
    left, right = st.columns(2)
    typed = left.text_area(
        "Contacts a day",
        shown,
        height=130,
        key=f"{key}-matrix",
        help="A row for each group: one person's contacts with each group. You can paste from a spreadsheet.",
    )
    upload = right.file_uploader(
        "Or a file with the matrix", ["csv", "tsv", "txt"], key=f"{key}-file", max_upload_size=1
    )

    def read() -> Tables:
        table = people()
        if not upload and typed == shown and now and now.contacts and len(table["names"]) == len(rows):
            return table | {"contacts": now.contacts}  # with its settings, which the box shows added up
        text = decode_text(upload.getvalue(), upload.name) if upload else typed
        try:
            return table | {"contacts": contacts.read_matrix(text, table["names"])}
        except InputError as error:
            raise InputError(f"Contacts: {error}") from None

    return read


def _rule_fields(study: Study, key: str) -> Callable[[], Tables]:
    people, rule = _people_fields(study, key), study.file.groups and study.file.groups.mixing
    left, right = st.columns(2)
    within = left.slider(
        "Contacts kept within one's own group",
        0,
        100,
        round(100 * rule.within) if rule else 30,
        format="%d%%",
        key=f"{key}-within",
        help="The rest are made at random, with all groups.",
    )
    typed = right.text_input(
        "Contacts a day in each group",
        ", ".join(f"{each:g}" for each in (rule and rule.activity) or []),
        placeholder="The same in all",
        key=f"{key}-activity",
    )

    def read() -> Tables:
        activity = _numbers(typed, "the contacts a day")
        return people() | {"mixing": {"within": within / 100} | ({"activity": activity} if activity else {})}

    return read


def _numbers(text: str, subject: str) -> list[float]:
    try:
        return [float(each) for each in re.split(r"[,;\s]+", text) if each]
    except ValueError:
        raise InputError(f'Give {subject} as numbers with commas between them, not "{text:.60}".') from None


def _values_by_group(study: Study, groups: Groups) -> None:
    grouping, key = study.model.grouping, f"by-group-{study.fingerprint[:12]}"
    assert grouping is not None
    tied = study.disease.periods.parameters if study.disease and study.disease.periods else ()
    known = {name: each for name, each in grouping.one_group.parameters.items() if name not in tied}
    st.subheader("Values that differ by group", anchor=False)
    chosen = st.multiselect(
        "Parameters",
        known,
        [name for name in known if name in grouping.by_group],
        lambda name: f"{known[name].title} ({name})",
        placeholder="All groups share every value",
        key=key,
    )
    if not chosen and not grouping.by_group & known.keys():
        return
    with st.form(f"{key}-form", border=False):
        current = {name: [study.parameters[each].value for each in grouping.parameter_names(name)] for name in chosen}
        frame = pd.DataFrame(
            {name: own * (len(groups.names) // len(own)) for name, own in current.items()}, list(groups.names)
        )
        edited = st.data_editor(frame, key=f"{key}-{'-'.join(chosen)}", width="content") if chosen else frame
        st.caption(
            "A value that is fitted is fitted for each group, starting from these. Choose which on the Fit page."
        )
        if st.form_submit_button("Apply these values"):
            with guarded():
                if edited.isna().to_numpy().any():
                    raise InputError("Give a value for every group.")
                _use(
                    with_values_by_group(study, {name: edited[name].tolist() for name in chosen}),
                    ["The values were changed."],
                )
