"""Feeding a column of the data, such as mobility or doses, into one of the model's parameters."""

from typing import Any

import numpy as np
import streamlit as st

from epicore.model import TIME, Model, parse_model
from epicore.model.expression import evaluate
from epicore.model.groups import split_group
from epicore.report.charts import GREEN, Chart
from epicore.study import Study, revise
from pages.parts.model.choice import use_study
from pages.parts.shell.addresses import page_link
from pages.parts.shell.text import plain
from pages.parts.widgets.display import guarded, show_chart


def inputs_section(study: Study) -> None:
    st.markdown(
        "An input puts a column of your data, such as mobility or vaccine doses, in place of one of the model's "
        "parameters. The parameter then follows that column from row to row, and is no longer fitted. To scale a rate "
        "that is still fitted, first give the model a factor for it in the Editor, as in `mobility * beta`."
    )
    if study.dataset is None:
        page_link("data", "This study has no data. Load a file on the Data page")
        return
    model = parse_model(study.model.one_group.text)  # the study's own has lost the parameters that inputs replace
    for position, key in enumerate(study.file.inputs):
        show_chart(_chart(study, model, key), f"input-{position}")
        if st.button(plain(f"Remove the input for {key}"), key=f"remove-input-{position}"):
            with guarded():
                _change(study, key, None)
    fitted = {study.dataset.column_name(each.column) for each in study.every_series if each.column}
    if columns := [name for name in study.dataset.series if name not in fitted]:
        _form(study, model, columns)
    else:
        st.info("Every column of these data is fitted. Add the input as another column of the file, and load it again.")


def _form(study: Study, model: Model, columns: list[str]) -> None:
    if study.file.inputs:
        st.subheader("Add or change an input", anchor=False)
    titles = {key: _title(model, key) for key, each in model.parameters.items() if each.unit != "date"}
    with st.form(f"inputs-{study.fingerprint[:12]}", border=False):
        parameter, column, factor, offset = st.columns([3, 2.4, 1.2, 1.2])
        key = parameter.selectbox("Parameter", titles, None, titles.__getitem__, placeholder="Choose one")
        entry = {
            "column": column.selectbox("Takes its values from the column", columns),
            "multiply": factor.text_input("Multiply by", "1"),
            "add": offset.number_input("Then add", value=0.0, format="%g"),
        }
        st.caption(
            "To turn a change in percent into a factor, multiply by 0.01 and add 1. To turn a weekly count into a "
            "number a day, multiply by 1/7."
        )
        if st.form_submit_button("Use this input", type="primary"):
            if key is None:
                st.error("Choose the parameter that the column should replace.")
                return
            with guarded():
                _change(study, key, entry)


def _change(study: Study, key: str, entry: dict[str, Any] | None) -> None:
    """None removes the input. If the study cannot take the change, it stays as it was."""
    table = study.table()
    inputs = {**table.get("inputs", {}), key: entry}
    table["inputs"] = {name: each for name, each in inputs.items() if each}
    stated = table.get("parameters", {})
    table["parameters"] = {name: each for name, each in stated.items() if split_group(name)[0] != key}
    revised = revise(study, table)
    notes = [f"{key} now follows the column “{entry['column']}”." if entry else f"{key} has the model's value again."]
    if len(table["parameters"]) < len(stated):
        notes.append(f"The study's own setting for {key} was dropped.")
    use_study(revised, [*notes, *(note for note in revised.notes if note not in study.notes)])
    st.rerun()


def _title(model: Model, key: str) -> str:
    label = model.parameters[key].label
    return f"{label} ({key})" if label else key


def _chart(study: Study, model: Model, key: str) -> Chart:
    """The values that the model is given, so that a wrong factor shows at once."""
    times, column = study.timeline.times, study.file.inputs[key].column or key
    [values] = evaluate([study.model.one_group.definitions[key]], {TIME: times})
    unit = model.parameters[key].unit.capitalize() or "Value"
    chart = Chart(f"{_title(model, key)}, from “{column}”", unit, study.timeline, height=200)
    chart.line(key, times, np.broadcast_to(values, times.shape), GREEN, width=2)
    chart.traces[0]["line"]["shape"] = "vh"  # a row's value holds over the period that ends on its date
    return chart
