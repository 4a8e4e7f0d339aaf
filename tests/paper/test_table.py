import pytest

from rmlib.paper.experiments import EXPERIMENTS, TABLES, published, trials


def test_the_table_covers_every_published_line():
    ours = {(e.name, name) for e in TABLES for name in e.scenarios}
    assert ours == set(zip(published().experiment, published().object, strict=True))
    assert len(ours) == 96


@pytest.mark.parametrize("experiment", EXPERIMENTS.values(), ids=list(EXPERIMENTS))
def test_every_experiment_makes_a_pair(experiment):
    for trial in trials(experiment, 0, stand_in=True):
        pair = trial.pair(0)
        assert trial.campaign.lags[0] < pair.lag < trial.campaign.lags[1]
        assert pair.echo[0][0] <= pair.line.time[0] < pair.line.time[-1] <= pair.echo[0][-1]
        assert pair.line.dropped == pair.continuum.dropped == 0
