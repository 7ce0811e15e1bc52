"""What is stored of a run: format 1. docs/reference/store.md explains each column.

A column may be added without a new format, since readers fill absent ones with their default.
Renaming one or changing its meaning needs a new format and a migration.
"""

import math
from dataclasses import dataclass, field
from typing import Any

FORMAT = 1
SCORING = 3  # the version of the rules by which runs are scored: see store/versions.py
PAID_ROUNDING = 4  # in its place, for offline runs on an approximate extension without noise
EXACT = "sfm_bench.oracles.views.Extension"  # the target of the exact extension
GIVEN_FUNCTION = "function"  # in the column `given`: the extension could read f without queries
SELF_STOPPED = ("converged", "stalled")  # the stops that a larger budget would not have changed
_NAN = math.nan

# Measured at every checkpoint; a run's row holds the values of its last one.
TRACE_COLUMNS: dict[str, Any] = {
    "iterations": 0,  # online: rounds played
    "queries": 0,
    "surrogate_calls": 0,
    "seconds": 0.0,
    "value": _NAN,  # of the solver's answer; online: of the best level set, in the last round
    "gap": _NAN,  # value - optimum; NaN without a certified optimum
    "extension_value": _NAN,
    "extension_gap": _NAN,
    "rounded_gap": _NAN,  # the gap of the current point's best level set
    "lower_bound": -math.inf,  # the solver's own
    # Online only. Each is of the rounds played so far, against the best set for those rounds.
    "static_regret": _NAN,
    "dynamic_regret": _NAN,
    "realised_static_regret": _NAN,
    "realised_dynamic_regret": _NAN,
    "coin_regret": _NAN,  # the dynamic regret of playing ∅ or V at random
    "informed_regret": _NAN,  # that of minimising each round's function without its noise
    "most_values": _NAN,  # the most values that the solver was told in any one round
    "path_length": _NAN,
    "static_bound": _NAN,  # Theorem 2, plus the remark's 2V a round for the reversed oracle
    "dynamic_bound": _NAN,  # Theorem 3
    "gradient_moment": _NAN,  # the mean of ‖g‖²
}

# What it cost to reach the optimum itself, and to have a lower bound that proves it too.
EXACT_COSTS = [
    f"{goal}_{cost}"
    for goal in ("optimum", "proof")
    for cost in ("queries", "iterations", "seconds")
]

RUN_COLUMNS: dict[str, Any] = {
    "run_id": "",
    "problem": "",
    "solver": "",
    "extension": "exact",
    "noise": 0.0,
    "noise_kind": "additive",
    "repeats": 1,
    "price": "queries",  # or evaluations: the unit of every count of queries
    "seed": 0,
    "n": 0,
    "online": False,
    "status": "ok",  # ok, failed or timeout
    "error": "",
    "traceback": "",
    "stop": "",  # iterations, queries, seconds, target, converged or stalled
    **TRACE_COLUMNS,
    "optimum": _NAN,  # NaN unless certified
    "certified": False,
    "optimum_lower": _NAN,
    "optimum_upper": _NAN,
    "certificate": "",  # how the optimum was certified, or why it was not
    "scale": _NAN,  # (f(∅) + f(V)) / 2 - optimum, less any penalties: the unit of relative gaps
    **dict.fromkeys(EXACT_COSTS, _NAN),
    "rounding_queries": 0,  # the part of each cost that pays for rounding an approximate run
    "rounding_seconds": 0.0,
    "curve": "",  # JSON: [queries, gaps], the answer's gap from each of those counts on
    "accuracy": _NAN,  # the share of points on their true side, where the truth is known
    "step": _NAN,  # the last step size used
    "mu": _NAN,
    "drew": False,  # whether the solver used its generator or a global one
    "lipschitz": _NAN,
    "mean_extension_gap": _NAN,  # over all iterates, with mean_gap=true
    "gap_bound": _NAN,  # Theorem 1's bound on it
    "best_iterate_gap": _NAN,  # with mean_gap=true: rounded_gap of the iterate of least extension
    "moment_bound": _NAN,  # L₀²(n + 4)²
    "variation": _NAN,  # the remark's V
    "given": "",  # what the solver was told in advance: lipschitz, path_length, function
    "solution": "",  # the answer, as the hexadecimal of numpy.packbits
    "elements": "",  # JSON: how its bits answer to the user's rows, nodes or pixels
    "picture": "",  # JSON, on seed 0 of problems that can be drawn
    "problem_id": "",  # equal where problem config and input files are; with seed, an instance
    "instance": "",  # equal for runs that share a certificate: one function, from one code
    "fingerprint": "",  # JSON: a few values of a built-in instance, to know it on any machine
    "reference": False,  # whether the run is one of those that are shipped
    "config": "{}",  # JSON, resolved, with the marks of `private`
    "inputs": "{}",  # JSON: config key -> SHA-256 of the file it names
    "reads": "{}",  # JSON: SHA-256 of the program of `external`, and of the files in its command
    "scoring": 0,  # SCORING or PAID_ROUNDING, as it was when the run was made
    "code": "",  # a digest of all the code that ran: ours, the user's, the numerical libraries
    "solver_code": "",  # a digest of the user's solver, program and extension alone
    "sources": "",  # JSON: group -> the user's source files -> SHA-256; null for a live function
    "package_code": "",  # the same without the user's
    "commit": "",
    "user_commit": "",  # of the repository that holds the user's code
    "user_dirty": False,  # whether that repository had changes that were not committed
    "versions": "{}",  # JSON
    "machine": "",  # equal for runs whose seconds can be compared
    "machine_info": "{}",  # JSON
    "threads": 1,
    "take_turns": False,  # whether the solvers of its command took turns
    "off_clock_seconds": 0.0,  # that the solver spent within `oracle.off_clock()`
    "command": "",
    "command_id": "",  # equal for the runs of the user's code that one command made
    "created": "",  # ISO 8601, UTC
}

# One row per offline run and target. The three costs are NaN where the target was missed.
HIT_COLUMNS: dict[str, Any] = {
    "target": _NAN,  # as configured
    "threshold": _NAN,  # the same as a gap in the function's units; NaN if not certified
    "queries": _NAN,
    "iterations": _NAN,
    "seconds": _NAN,
}


@dataclass
class Record:
    """One run: its row, its checkpoints and its targets. Absent keys take their defaults."""

    run: dict[str, Any] = field(default_factory=dict)
    trace: list[dict[str, Any]] = field(default_factory=list)
    hits: list[dict[str, Any]] = field(default_factory=list)
