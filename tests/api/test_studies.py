"""Building, changing and saving a study in code."""

import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

import epicore

MODEL = {
    "name": "Mine",
    "compartments": ["S", "I", "R"],
    "infected": ["I"],
    "parameters": {"beta": {"value": 0.5}, "gamma": "1/5"},
    "flows": {"infection": "S -> I: beta * S * I / N", "recovery": "I -> R: gamma * I"},
    "outputs": {"cases": "infection"},
}


@pytest.fixture(scope="module")
def own(counts):
    return epicore.build_study(
        MODEL,
        {"source": counts, "end": pd.Timestamp("2024-02-20")},
        population=np.int64(100_000),
        observe={"cases": {"column": "new_cases"}},
        initial={"I": {"value": np.float32(5), "min": 0}},
    )


def test_a_study_from_scratch_recovers_the_truth(own):
    assert own.file.data.end == date(2024, 2, 20)
    assert epicore.fit(own).derived["R0"].estimate == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("name", ["mine.toml", "mine.epicore"])
def test_a_saved_study_opens_elsewhere_with_the_same_fit(own, study, tmp_path, name):
    for at, saved in enumerate((own, study)):
        saved.save(tmp_path / f"here{at}" / name)
        opened = epicore.load_study((tmp_path / f"here{at}").rename(tmp_path / f"there{at}") / name)
        assert opened.fingerprint == saved.fingerprint and opened.title == saved.title


def test_saving_replaces_no_file_but_the_study(own, counts, tmp_path):
    (tmp_path / "data.csv").write_text("the user's own")
    other = own.revise(data=counts.assign(new_cases=counts["new_cases"] + 1))
    for saved, name in ((own, "model.toml"), (other, "b.toml"), (other, "b.toml")):
        saved.save(tmp_path / name)
    assert (tmp_path / "data.csv").read_text() == "the user's own"
    assert epicore.load_study(tmp_path / "model.toml").fingerprint == own.fingerprint
    assert epicore.load_study(tmp_path / "b.toml").fingerprint == other.fingerprint != own.fingerprint
    assert len(list(tmp_path.glob("*.csv"))) == 3


def test_of_a_line_list_only_the_counts_are_saved(counts, tmp_path):
    onsets = counts["date"].repeat(counts["new_cases"] // 50)
    people = pd.DataFrame({"name": [f"Patient{n}" for n in range(len(onsets))], "onset": onsets, "age": 30})
    study = epicore.build_study("sir", people.assign(age=np.resize([5, 40], len(people))), population=1e4)

    def saved(study, **options):
        study.save(tmp_path / "a.epicore", **options)
        with zipfile.ZipFile(tmp_path / "a.epicore") as package:
            return b"".join(map(package.read, package.namelist()))

    assert b"Patient" in saved(study, whole_file=True) and b"Patient" not in saved(study)
    assert epicore.load_study(tmp_path / "a.epicore").fingerprint == study.fingerprint
    with pytest.raises(epicore.InputError, match="whole_file=True"):
        saved(study.revise(groups={"ages": [0, 18], "country": "Italy", "column": "age"}))


def test_a_revision_merges_tables_and_leaves_the_study_as_it_was(own):
    changed = own.revise(
        data={"start": "2024-01-05", "end": None}, initial={"I": {"max": 90}}, parameters={"beta": 0.4}
    )
    assert (changed.file.data.start, changed.file.data.end) == (date(2024, 1, 5), None)
    assert (changed.parameters["I(0)"].value, changed.parameters["I(0)"].upper) == (5, 90)
    assert changed.free == ("I(0)",) and own.free == ("beta", "I(0)")
    assert changed.revise(parameters={"beta": None}).free == own.free


def test_a_suggested_study_follows_a_new_disease_and_population(counts):
    revised = epicore.suggest_study(counts).revise(disease="influenza", population=200_000)
    direct = epicore.suggest_study(counts, "influenza", 200_000)
    window = {"start": direct.file.data.start, "end": direct.file.data.end}
    assert revised.revise(data=window).fingerprint == direct.fingerprint


def test_a_disease_takes_over_the_periods_but_immunity_alone_does_not(counts):
    study = epicore.build_study("sir", counts.rename(columns={"new_cases": "cases"}), population=1e5)
    study = study.revise(parameters={"alpha": 0.5})
    assert study.revise(disease={"immune": 0.2}).parameters["alpha"].value == 0.5
    assert study.revise(disease={"generation_time": 10}).parameters["alpha"].value < 0.2


def test_newer_data_move_an_end_that_was_the_last_row(counts, own):
    early = epicore.suggest_study(counts[:30], "influenza", 100_000)
    for study, end in ((early, date(2024, 2, 25)), (own, date(2024, 2, 20))):
        timeline = study.revise(data=counts).timeline
        assert timeline.date_at(timeline.times[-1]) == end


def test_another_region_gets_its_own_name_and_population():
    ohio = epicore.suggest_study("covid_us_states_weekly", "covid-19", region="Ohio")
    iowa = ohio.revise(data={"region": "Iowa"})
    assert iowa.title == "Iowa: new cases" and iowa.population == pytest.approx(3.19e6, rel=0.01)
    with pytest.warns(UserWarning, match="still the 11,000,000 of Ohio") as caught:
        ohio.revise(population=11e6).revise(data={"region": "Iowa"})
    assert caught[0].filename == __file__


def test_another_model_says_what_it_dropped(study):
    with pytest.warns(UserWarning, match="R0.* dropped"):
        assert study.revise(model="seir").model.name == epicore.load_model("seir").name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"bta": 1}}, 'Did you mean "beta"'),
        ({"scenarios": []}, 'Did you mean "scenario"'),
        ({"scenario": [{"name": "A", "changes": [{"parameter": "x", "set": 1}]}]}, 'no parameter "x"'),
        ({"population": np.nan}, "finite number"),
        ({"disease": 3}, "a name or a dict"),
        ({"model": 3}, "not a int"),
    ],
)
def test_a_bad_change_names_its_cause(own, changes, message):
    with pytest.raises(epicore.InputError, match=message):
        own.revise(**changes)
