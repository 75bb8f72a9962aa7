import numpy as np
import pytest

from epicore.analysis.transmission.cori import cori
from epicore.analysis.transmission.observed import ObservedModel
from tests.transmission.epidemics import ALPHA, DAYS_INFECTIOUS, NU, K, Q, study_of


@pytest.mark.parametrize("example", ["example1_non_parametric", "example2_imported_cases", "example3_parametric"])
def test_epiestims_own_tables(reference, example):
    def read(part):
        return np.loadtxt(reference / "epiestim" / f"{example}_{part}.csv", delimiter=",", skiprows=1).T

    (_, cases, _, imported), (_, interval), expected = read("incidence"), read("si"), read("expected_R")
    found, ends = cori(cases, interval, imported), expected[1].astype(int) - 1
    assert np.isnan(found.mean[: ends[0]]).all()
    assert found.mean[ends] == pytest.approx(expected[2], rel=1e-12)
    assert found.quantile(0.025)[ends] == pytest.approx(expected[4], rel=1e-9)
    assert found.quantile(0.975)[ends] == pytest.approx(expected[-1], rel=1e-9)


def test_imported_cases_infect_others_but_were_not_infected_here():
    found = cori(np.full(20, 10.0), np.array([0, 1.0]), imported=np.full(20, 4.0))
    assert found.mean[-1] == pytest.approx((1 + 7 * 6) / (1 / 5 + 7 * 10))


def test_seirs_generation_interval_has_its_closed_form_mean():
    study = study_of(np.full(30, 100.0))
    subsystem = ObservedModel.of(study, study.observations[0]).linearised(study.values())
    ill = 1 / (ALPHA + NU)
    mean = (Q / K / K + ill * (1 / K + ill)) / DAYS_INFECTIOUS
    [interval], _ = subsystem.weights(1.0)
    assert interval @ np.arange(len(interval)) == pytest.approx(mean, rel=1e-3)
    assert subsystem.generation_time[0] == pytest.approx(mean)
    assert subsystem.delay[0] == pytest.approx(1 / K)
