import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mlwg

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def problem():
    return mlwg.benchmarks.load(mlwg.benchmarks.names()[0])


@pytest.fixture(scope="module")
def draws(problem):
    return problem.posterior.sample(chains=2, draws=600, thin=1)


def printed(*arguments):
    return subprocess.check_output([sys.executable, *arguments], cwd=ROOT, text=True)


def test_every_problem_has_its_reference():
    for name in mlwg.benchmarks.names():
        problem = pickle.loads(pickle.dumps(mlwg.benchmarks.load(name)))
        reference = problem.reference
        assert reference.mean.shape == reference.std.shape == problem.posterior.data.shape
        assert (reference.lower < reference.quantiles[0.5]).all()
        assert (reference.quantiles[0.5] < reference.upper).all()
        assert "BlackJAX" in reference.confirmation["sampler"]


def test_a_score_has_the_costs_that_were_given(problem, draws):
    score, plain = (
        problem.score(draws, gradients=1000, seconds=4),
        problem.score(draws.astype("f4")),
    )
    assert score.agrees and plain.agrees and plain.ess_per_second is None
    assert (score.ess_per_gradient, score.ess_per_second) == (score.ess / 1000, score.ess / 4)


def test_draws_that_cannot_be_judged_do_not_agree(problem, draws):
    diverged = draws.copy()
    diverged[1, 5, 3, 3] = np.inf
    for bad, cause in [(diverged, "not finite"), (draws[:, :10], "ESS"), (0 * draws, "ESS is 0")]:
        score = problem.score(bad)
        assert not score.agrees and cause in score.failures[0]


def test_what_is_refused_names_its_cause(problem, draws):
    for call, cause in [
        (lambda: mlwg.benchmarks.load("tiny"), "choose from small"),
        (lambda: problem.score(draws[0]), r"shaped \(chain, draw"),
        (lambda: problem.score(draws[:, :0]), r"shaped \(chain, draw"),
        (lambda: problem.score(draws, seconds=0), "seconds must be"),
    ]:
        with pytest.raises(mlwg.Error, match=cause):
            call()


def test_the_example_in_numpy_agrees():
    assert "agrees=True" in printed("python/examples/with_numpy.py")


def test_the_example_under_blackjax_agrees():
    # This is the score's own limit on a root mean square error.
    assert float(re.search(r"by (\S+)", printed("python/examples/with_blackjax.py"))[1]) < 1.5


def test_the_page_runs():
    page = (ROOT / "docs/benchmarks.md").read_text()
    assert "True" in printed("-c", "\n".join(re.findall(r"```python\n(.*?)```", page, re.S)))
