"""The benchmarks share these servers, clients and data sets."""
