"""Every signal method's accuracy beside its peers: `python -m benchmarks.accuracy`."""
