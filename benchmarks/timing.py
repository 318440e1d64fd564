"""Timing and tables for the benchmarks."""

import timeit


def least_time(work, repeats):
    return min(timeit.repeat(work, number=1, repeat=repeats))


def side_by_side(first, second, repeats):
    """The least time of each. They take turns, so that both meet the same machine."""
    pairs = [(least_time(first, 1), least_time(second, 1)) for _ in range(repeats)]
    return tuple(map(min, zip(*pairs, strict=True)))


def table(header, rows):
    """Print Markdown, a row at a time."""
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
