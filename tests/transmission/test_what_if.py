"""Changes on top of a recovered β(t), against scipy's solution of the changed epidemic."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epicore.analysis.scenario import BASELINE
from epicore.analysis.transmission.estimate import transmission
from epicore.analysis.transmission.what_if import WHAT_IF, Plan, doses_of, what_if
from epicore.errors import InputError
from tests.transmission.epidemics import ALPHA, NU, RATES, K, Q, seir, study_of, waves

DAYS, POPULATION = 160, 2e7
CASES = seir(waves, DAYS)["cases"]
DOSES = 8e4 * np.clip((np.arange(DAYS) - 40) / 30, 0, 1)


def changed(plan, study=None):
    study = study or study_of(CASES)
    return what_if(study, transmission(study).history, plan)


def cases_of(found, arm=WHAT_IF):
    return found.comparison.band(arm, "cases")[0]


def with_vaccine(vaccinated, efficacy):
    """seir_vaccine, where `vaccinated(t, S)` is people a day. Returns daily cases and S."""

    def slopes(t, x):
        s, v, e, i, _ = x
        force = waves(t) * (i + Q * e) / POPULATION
        infections, moved = (force * s, (1 - efficacy) * force * v), vaccinated(t, s)
        return [-infections[0] - moved, moved - infections[1], sum(infections) - K * e, K * e - (ALPHA + NU) * i, K * e]

    start = [POPULATION - 2600, 0, 1200, 1400, 0]
    x = solve_ivp(slopes, (0, DAYS), start, t_eval=np.arange(DAYS + 1), rtol=1e-8, max_step=0.5).y
    return np.diff(x[4]), x[0, 1:]


def test_no_change_changes_nothing():
    found = changed(Plan(50, days_ahead=14))
    assert np.array_equal(cases_of(found), cases_of(found, BASELINE))
    assert cases_of(found)[:DAYS] == pytest.approx(CASES, rel=0.01)


@pytest.mark.parametrize(
    ("plan", "beta"),
    [
        (Plan(60, scale=0.8), lambda t: waves(t) * np.where(t < 60, 1, 0.8)),
        (Plan(60, hold=True), lambda t: waves(np.minimum(t, 60))),
    ],
)
def test_scaling_and_holding(plan, beta):
    assert cases_of(changed(plan)) == pytest.approx(seir(beta, DAYS)["cases"], rel=0.02)


@pytest.mark.parametrize("own", [False, True], ids=["seir", "seir_vaccine"])
def test_vaccination_at_a_set_rate(own):
    study = study_of(CASES, model="seir_vaccine", parameters=RATES | {"psi": 0, "efficacy": 0.7}) if own else None
    expected, _ = with_vaccine(lambda t, s: 0.004 * s * (t >= 50), 0.7)
    found = changed(Plan(50, vaccination=0.004, efficacy=None if own else 0.7), study)
    assert cases_of(found) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("doses", [DOSES, np.cumsum(DOSES)], ids=["new", "cumulative"])
def test_doses_give_the_rate_that_delivers_them(doses):
    name = "new_doses" if doses is DOSES else "total_doses"
    study = study_of(CASES, columns={name: doses})
    found = changed(Plan(0, doses=doses_of(study, study.dataset, name), efficacy=0.9), study)
    expected, susceptible = with_vaccine(lambda t, s: DOSES[min(int(t), DAYS - 1)], 0.9)
    assert cases_of(found) == pytest.approx(expected, rel=0.03)
    assert found.psi[80:150] == pytest.approx((DOSES / susceptible)[80:150], rel=0.005)


def test_more_doses_than_people_stop_when_all_are_vaccinated():
    study = study_of(CASES, columns={"new_doses": 10 * DOSES})
    found = changed(Plan(0, doses=doses_of(study, study.dataset, "new_doses")), study)
    assert found.psi[60] > 0
    assert not found.psi[90:].any()


@pytest.mark.parametrize("plan", [Plan(-1), Plan(999), Plan(5, scale=-1), Plan(5, vaccination=2)])
def test_impossible_plans_are_refused(plan):
    with pytest.raises(InputError):
        changed(plan)
