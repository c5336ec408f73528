import json
from pathlib import Path

import scripts.rates
from scripts.rates.counts import TRIALS, Count, count_faults


def test_a_rate_is_worse_only_beyond_its_sampling_error():
    recorded = Count(2, 150)
    assert [Count(wrong, 150).is_worse_than(recorded) for wrong in (0, 4, 14)] == [0, 0, 1]


def test_a_fault_is_counted_among_the_trials_that_could_have_had_it():
    rows = [
        {"safe": True, "landing_began": None, "landed": False},
        {"safe": False, "landing_began": 2.0, "landed": False},
    ]
    assert count_faults("landing", rows) == {"unsafe": (1, 2), "did not finish its landing": (1, 1)}


def test_every_campaign_has_a_record():
    record = json.loads(Path(scripts.rates.__file__).with_name("recorded.json").read_text())
    assert record.keys() == TRIALS.keys()
