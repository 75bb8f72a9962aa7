"""How often the ranges of counterfactuals and scenarios hold, on suggested studies.

python -m benchmarks.scenarios [behaviour] [cut] [rise] [present] [COUNT]
"""

import csv
import io
import sys
import time
from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np

from epicore.analysis.forecast.paths import sample_paths
from epicore.analysis.forecast.predict import forecast
from epicore.analysis.scenario import BASELINE, compare, projected_times, study_draws, study_scenarios
from epicore.analysis.scenario.compare import LIVE_TOLERANCE, interval
from epicore.analysis.scenario.counterfactual import counterfactual
from epicore.data import Source, bundled_source, read_dataset
from epicore.data.reader import ReadOptions
from epicore.errors import EpicoreError
from epicore.report.tables import Table
from epicore.study import revise
from epicore.study.suggestion.suggest import suggest_study
from epicore.study.suggestion.wave import final_size
from tests import real_outbreaks

TOLD = {"generation_time": {"value": 6.2, "range": [5, 7.7]}}
DISEASES = {"mean given": TOLD, "mean and spread given": TOLD | {"generation_sd": 5.2}}
CUT, DAYS_TO_THE_END = 0.3, 730
STATES = "covid_us_states_weekly"


def suggested(outbreak, disease):
    return suggest_study(Source("cases.csv", outbreak.csv().encode()), population=outbreak.population, disease=disease)


def averted_by_behaviour(seed, disease):
    """The truth is the same outbreak, from the same random numbers, with no change in behaviour."""
    outbreak, unchecked = real_outbreaks.behaviour(seed), real_outbreaks.behaviour(seed, r_after=2.0)
    study, share = suggested(outbreak, disease), outbreak.facts["share"]
    table = study.table()
    table["observe"]["cases"]["reported"] = share
    study = revise(study, table)
    days = (study.timeline.date_at(study.timeline.times[-1]) - real_outbreaks.FIRST_DAY).days + 1
    truth = share * (unchecked.onsets[:days].sum() - outbreak.onsets[:days].sum())
    return counterfactual(study, workers=1).averted["cases"], truth


def averted_by_a_cut(seed, disease, baseline):
    """The truth is the difference between the final sizes at R0 and at 30% less."""
    outbreak = real_outbreaks.DESIGNS["town, 40% reported"](seed)
    study = suggested(outbreak, disease)
    plan = {"name": "cut", "measures": [{"kind": "contacts", "strength": CUT}]}
    study = revise(study, study.table() | {"scenario": [plan], "planning": {"baseline": baseline}})
    draws, times = study_draws(study, workers=1), projected_times(study, DAYS_TO_THE_END)
    result = compare(study, study_scenarios(study), draws, times=times, tolerance=LIVE_TOLERANCE)
    people = outbreak.facts["share"] * outbreak.population
    return result.outcome("cut", "cases").averted, people * (
        final_size(outbreak.r0) - final_size((1 - CUT) * outbreak.r0)
    )


def on_the_rise(seed):
    """A town is seen up to a day between its 300th report and its peak, and may then cut its contacts.

    Gives the next 4 weeks' cases, and those that the cut averts in 13 weeks, each with its truth.
    """
    outbreak = real_outbreaks.chance(seed, share=0.4)
    first, peak = np.searchsorted(outbreak.cases.cumsum(), 300), np.argmax(outbreak.onsets)
    days = int(np.random.default_rng(seed).integers(first, peak)) + 1
    study = suggested(replace(outbreak, cases=outbreak.cases[:days]), TOLD)
    plan = {"name": "cut", "measures": [{"kind": "contacts", "strength": CUT, "from": study.dataset.dates[-1]}]}
    study = revise(study, study.table() | {"scenario": [plan]})
    draws, times = study_draws(study, workers=1), projected_times(study, 91)
    result = compare(study, study_scenarios(study), draws, times=times, tolerance=LIVE_TOLERANCE)
    coming = result.arms[BASELINE].outputs["cases"][:, result.rows_so_far :][:, :28].sum(axis=1)
    with_cut = real_outbreaks.chance(seed, share=0.4, scale=lambda t, ill: 1 - CUT * (t >= days - 1))
    averted = 0.4 * (outbreak.onsets[: days + 91].sum() - with_cut.onsets[: days + 91].sum())
    return (interval(coming), outbreak.cases[days : days + 28].sum()), (result.outcome("cut", "cases").averted, averted)


def summary(name, found):
    """`found` pairs each range with its truth."""
    value, lower, upper, truth = np.array([(each.value, each.lower, each.upper, truth) for each, truth in found]).T
    shares = [np.mean((lower <= truth) & (truth <= upper)), np.mean(truth < lower), np.mean(truth > upper)]
    ratios = [np.median(each / truth) for each in (value, lower, upper)]
    return [name, len(found), *(f"{each:.0%}" for each in shares), "{:.2f} ({:.2f} to {:.2f})".format(*ratios)]


def state_dates():
    """A state's name, its file up to a random week, and the later weeks' counts. Quiet weeks are not left out."""
    by_state = defaultdict(list)
    for row in csv.DictReader(io.StringIO(bundled_source(STATES).content.decode())):
        by_state[row["state"]].append((date.fromisoformat(row["date"]), row["new_cases"]))
    random = np.random.default_rng(14)
    while True:
        rows = by_state[state := random.choice(sorted(by_state))]
        last = random.integers(16, len(rows) - 13)
        text = "date,new_cases\n" + "".join(f"{day},{cases}\n" for day, cases in rows[:last])
        yield str(state), Source("cases.csv", text.encode()), np.array([float(cases) for _, cases in rows[last:]])


def present(count):
    found, widths, seconds, refused = defaultdict(list), [], [], 0
    for state, source, later in state_dates():
        if len(widths) == count:
            break
        population = read_dataset(bundled_source(STATES), ReadOptions(region=state)).population
        try:
            study = suggest_study(source, population=population, disease="covid-19")
            for baseline in ("fit", "present"):
                study = revise(study, study.table() | {"planning": {"baseline": baseline}})
                began, draws = time.process_time(), study_draws(study, workers=1)
                today = study.timeline.time_of(study.dataset.dates[-1])
                times = np.append(study.timeline.times, np.arange(study.timeline.times[-1] + 7, today + 92, 7))
                runs = compare(study, [], draws, times=times, tolerance=LIVE_TOLERANCE).arms[BASELINE].outputs["cases"]
                for weeks in (4, 13):
                    total = interval(runs[:, times > today][:, :weeks].sum(axis=1))
                    found[f'baseline "{baseline}", {weeks} weeks'].append((total, max(later[:weeks].sum(), 1)))
        except EpicoreError as error:
            refused += 1
            print(f"{state}: {error}", file=sys.stderr)
            continue
        seconds.append(time.process_time() - began)
        own, coming = found['baseline "present", 4 weeks'][-1][0], forecast(study, weeks=4)
        by_paths = np.ptp(np.quantile(sample_paths(coming, 20_000).sum(axis=1), [0.025, 0.975]))
        widths.append((own.upper - own.lower) / by_paths)
    print(
        f"The four weeks' range over the forecast's: median {np.median(widths):.2f}, at most {max(widths):.2f}. "
        f"{refused} pairs refused. Processor seconds after the fit: median {np.median(seconds):.1f}, "
        f"at most {max(seconds):.1f}."
    )
    return [summary(name, each) for name, each in found.items()]


def main(arguments):
    count = next((int(each) for each in arguments if each.isdigit()), 100)
    parts, rows = [each for each in arguments if not each.isdigit()] or ["behaviour", "cut", "rise", "present"], []
    for name, disease in DISEASES.items():
        if "behaviour" in parts:
            rows.append(summary(f"behaviour, {name}", [averted_by_behaviour(seed, disease) for seed in range(count)]))
        for baseline in ("fit", "present") if "cut" in parts else ():
            found = [averted_by_a_cut(seed, disease, baseline) for seed in range(count)]
            rows.append(summary(f'30% cut, {name}, baseline "{baseline}"', found))
    if "rise" in parts:
        coming, averted = zip(*map(on_the_rise, range(count)), strict=True)
        rows += [summary("on the rise, 4 weeks", coming), summary("on the rise, averted by a 30% cut", averted)]
        print(f"On the rise, the cut is said to perhaps add cases in {sum(each.lower < 0 for each, _ in averted)}.")
    rows += present(count) if "present" in parts else []
    print(Table(["", "cases", "holds", "truth below", "truth above", "median over the truth"], rows).text())


if __name__ == "__main__":
    main(sys.argv[1:])
