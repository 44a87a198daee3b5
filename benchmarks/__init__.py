"""Speed measurements: ``python -m benchmarks [topic ...]``."""
