from functools import partial

import numpy as np
import pytest
from scipy import optimize, sparse, stats

from bayesseis.jobs.job import Job
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem
from bayesseis.tomography.solving import Solver
from bayesseis.tomography.weighing import ROUNDS, Weighing

SIZE = 300
MATRIX = np.random.default_rng(0).standard_normal((250, SIZE)) / 4


def roots(logarithms):
    rough = sparse.csr_array(np.diff(np.eye(SIZE), 2, axis=0))
    return [np.exp(logarithms[0]) * sparse.eye_array(SIZE, format="csr"), np.exp(logarithms[1]) * rough]


def covariance(logarithms):
    prior = np.linalg.inv(sum(root.T @ root for root in roots(logarithms)).toarray())
    return MATRIX @ prior @ MATRIX.T + np.eye(len(MATRIX))


def problem(data, logarithms):
    return Problem([Equations(MATRIX, data)], [Equations(root, np.zeros(root.shape[0])) for root in roots(logarithms)])


@pytest.mark.parametrize("truth", [(-1.5, 0.5), (1.0, -1.0)])
def test_it_ends_where_the_dense_evidence_peaks(truth):
    data = np.linalg.cholesky(covariance(truth)) @ np.random.default_rng(1).standard_normal(len(MATRIX))

    def cost(logarithms):
        return 0.5 * logarithms @ logarithms - stats.multivariate_normal.logpdf(data, cov=covariance(logarithms))

    weighing = Weighing(roots, np.zeros(2), np.ones(2), seed=0)
    with Job.open() as job:
        while not weighing.is_settled and weighing.rounds < ROUNDS:
            weighing.advance(Solver(job, partial(problem, data, weighing.settings), ""))
    least = optimize.minimize(cost, truth, tol=0.01).fun
    assert weighing.is_settled
    assert cost(weighing.settings) < least + 1 < cost(np.zeros(2)) - 10
