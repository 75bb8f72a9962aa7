import numpy as np
import pandas as pd
import pytest

import epicore
from tests.outbreaks import curve


@pytest.fixture(scope="session")
def counts():
    days = pd.date_range("2024-01-01", periods=56)
    return pd.DataFrame({"date": days, "new_cases": np.random.default_rng(0).poisson(curve(points=56))})


@pytest.fixture(scope="session")
def study(counts):
    return epicore.suggest_study(counts, disease={"generation_time": 5, "generation_sd": 4.4}, population=100_000)
