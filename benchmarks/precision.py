"""Anti-alignments on two published instances against a plain big-M MILP, and precision on a large log."""

import json
import time
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

import tpnlang
from benchmarks.harness import LOGS, TPN, print_table, run_in_turns, run_process

_MILP_SECONDS = 60
_BUDGET = 10


def _big_m(model: Path, metric: str) -> str:
    """Solves a chain with one binary for the sign of each case's difference at each step."""
    result = tpnlang.check_file(model).logs[0]
    steps = [transition.interval for transition in result.alignment.net.transitions]
    traces = (result.case(number)[0] for number in range(result.tally.cases))
    cases = np.array([[float(event.time or 0) for event in trace.events] for trace in traces])
    size, low, high = len(steps), *np.array([[step.lower, step.upper] for step in steps], float).T
    coordinate = np.tril(np.ones((size, size))) if metric == "stamp" else np.eye(size)
    cases = cases if metric == "stamp" else np.diff(cases, prepend=0)
    big = 2 * coordinate @ (high - low)
    # The variables are the flows, the distance, each term, and each term's sign.
    terms, signs = (size + 1 + np.arange(2 * cases.size)).reshape(2, *cases.shape)
    matrix, limits = lil_array((len(cases) * (2 * size + 1), size + 1 + 2 * cases.size)), list[float]()
    for case, step in np.ndindex(cases.shape):
        for side in (1, -1):
            row = len(limits)
            matrix[row, :size] = -side * coordinate[step]
            matrix[row, terms[case, step]], matrix[row, signs[case, step]] = 1, -side * big[step]
            limits.append(-side * cases[case, step] + (big[step] if side < 0 else 0))
    for own in terms:
        matrix[len(limits), size], matrix[len(limits), own] = 1, -1
        limits.append(0)
    begin = time.perf_counter()
    solved = milp(
        -np.eye(1, matrix.shape[1], size)[0],
        constraints=LinearConstraint(matrix.tocsr(), -np.inf, limits),
        integrality=np.arange(matrix.shape[1]) >= signs.min(),
        bounds=Bounds(
            np.append(low, np.zeros(1 + 2 * cases.size)),
            np.concatenate([high, np.full(1 + cases.size, np.inf), np.ones(cases.size)]),
        ),
        options={"time_limit": _MILP_SECONDS},
    )
    seconds = f"{time.perf_counter() - begin:.0f} s"
    if solved.fun is None or solved.mip_dual_bound is None:
        return f"{seconds}: nothing"
    bound = "proven" if solved.success else f"at most {-solved.mip_dual_bound:,.0f}"
    return f"{seconds}: {abs(solved.fun):,.2f}, {bound}"


def _instance(model: Path, metric: str) -> list[str]:
    measured = run_process([TPN, "precision", model, "--metric", metric, "--format", "json"], 1)
    (found,) = json.loads(measured.output)["nets"][0]["processes"]
    bound = "proven" if found["optimal"] else f"at most {found['upper_bound']:,.2f}"
    peer = _big_m(model, metric) if model.stem == "chain" else ""
    return [model.stem, metric, f"{measured.seconds:.1f} s: {found['distance']:,.2f}, {bound}", peer]


def main(data: Path) -> None:
    models = (data / "data/precision" / f"{name}.tpn" for name in ("chain", "fork"))
    rows = (_instance(model, metric) for model in models for metric in ("stamp", "delay"))
    print_table("Anti-alignments", ["Model", "Metric", "tpn", "Big-M MILP in HiGHS"], rows)
    fines = [data / "models/road_fines.tpn", "--log", data / "data/logs" / LOGS["Road fines"]]
    commands = [[TPN, "check", "--summary", *fines], [TPN, "precision", "--budget", str(_BUDGET), *fines]]
    check, precision = run_in_turns(commands, 2)
    allowed = f"{_BUDGET + 2 * check.seconds:.2f} s"
    print_table(
        "Precision of road fines",
        ["Check", "Precision", "Budget and two checks"],
        [[check, precision, allowed]],
    )
