"""Parameterisation, priors, likelihoods, moves, sampler and diagnostics."""
