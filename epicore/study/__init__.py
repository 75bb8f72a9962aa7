"""Study files, and the checked `Study` that they become.

- The file's tables are in `file`, `groups_table` and `scenarios`.
- `build` checks them against the data and the model. It draws on `observations`, `groups`, `group_data`, `inputs`,
  `disease`, `serosurvey` and `notes`. `scenario_checks` stands apart, since the pages keep faulty scenarios.
- `load`, `save`, `package` and `examples` move a study to and from disk.
- `revise`, `switch`, `regroup` and `line_list` make another study from one. `suggestion` makes one from data alone.
"""

from epicore.observation import Observation, reported_name
from epicore.study.build import build_study, revise
from epicore.study.load import load_study
from epicore.study.study import Study
from epicore.study.timeline import Timeline

__all__ = ["Observation", "Study", "Timeline", "build_study", "load_study", "reported_name", "revise"]
