"""The order of runs whose times are to be compared.

If one solver's seeds run together, a change in the machine's load passes for a difference between
solvers. When the solvers take turns it only widens the intervals: this is a randomised block
design, in which a block is one instance.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from sfm_bench.runs.job import Job
from sfm_bench.sweeps.plan import Entry


def in_turns(entries: Iterable[Entry]) -> Iterator[tuple[Job, list[int]]]:
    """The pending runs, seed by seed and problem by problem, with the solvers in a random order."""
    blocks: defaultdict[tuple[int, str], list[Job]] = defaultdict(list)
    for entry in entries:
        for seed in entry.pending:
            blocks[seed, entry.job.problem_id].append(entry.job)
    rng = np.random.default_rng(0)
    for (seed, _), jobs in sorted(blocks.items(), key=lambda block: block[0][0]):
        yield from ((jobs[at], [seed]) for at in rng.permutation(len(jobs)))
