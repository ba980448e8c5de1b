"""The terminal summary."""


def print_summary(results):
    print(results.verdict_counts)


def describe(path):
    return path.verdict
