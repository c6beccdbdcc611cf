"""The races: our call, the libraries' calls, a good short script, and how results are compared."""

from benchmarks.workloads import cdfs, likelihoods, pairs, ranks, sampling, vines

WORKLOADS = [
    workload
    for topic in (ranks, sampling, likelihoods, cdfs, pairs, vines)
    for workload in topic.WORKLOADS
]
