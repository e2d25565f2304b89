"""The same problems for other solvers, each in its own best form. Every function gives the cost."""

from dataclasses import dataclass
from typing import Any

import casadi
import cvxpy
import numpy as np
import pyscipopt
from scipy import optimize, sparse

from benchmarks.problems import Data

_MIDDLE = {"symmetric": 0.0, "shaft": -0.5, "hole": 0.5}


@dataclass(frozen=True)
class Arrays:
    """Over x = (T / typical, nominals): rows·x + by_root·sqrt(squares·x² + base) ≤ room.

    Spread limits on statistical chains need no root: they are `quadratic`·x² ≤ 1.
    """

    typical: np.ndarray
    processes: list[list[Data]]
    rows: Any
    by_root: Any
    squares: Any
    room: np.ndarray
    quadratic: Any
    prices: np.ndarray
    constant: float
    start: np.ndarray

    def curve(self) -> tuple[np.ndarray, ...]:
        """a, b and k of the scaled cost, and the bounds of x, where there is no choice."""
        flat = [
            (*map(p["cost"].get, "abk"), p["tightest"], p["loosest"]) for p, *_ in self.processes
        ]
        a, b, k, low, high = np.array(flat).T
        free = np.full(len(self.start) - len(a), np.inf)
        return (
            a,
            b * self.typical**-k,
            k,
            np.r_[low / self.typical, -free],
            np.r_[high / self.typical, free],
        )


def arrays(data: Data) -> Arrays:
    links = data["links"]
    made = {name: i for i, name in enumerate(name for name in links if "process" in links[name])}
    solved = {
        name: i for i, name in enumerate((n for n in links if "nominal" not in links[n]), len(made))
    }
    processes = [p if isinstance(p := links[name]["process"], list) else [p] for name in made]
    typical = np.array([np.sqrt(p[0]["tightest"] * p[-1]["loosest"]) for p in processes])
    shape, chains = (len(data["chains"]), len(made) + len(solved)), list(data["chains"].values())
    centre, linear, squares = [], [], []
    middle, fixed = np.zeros(len(chains)), np.zeros(len(chains))
    for row, chain in enumerate(chains):
        for name, xi in chain["terms"].items():
            link = links[name]
            middle[row] += xi * link.get("nominal", 0)
            if name in solved:
                centre.append((xi, row, solved[name]))
            if name not in made:
                fixed[row] += abs(xi) * link["tolerance"]
                continue
            scaled = xi * typical[made[name]]
            centre.append((scaled * _MIDDLE[link.get("placement", "symmetric")], row, made[name]))
            if chain.get("method") == "statistical":
                squares.append((scaled**2, row, made[name]))
            else:
                linear.append((abs(scaled), row, made[name]))

    def matrix(entries: list[tuple[float, int, int]]) -> Any:
        value, row, column = np.array(entries).reshape(-1, 3).T
        built = sparse.csr_array((value, (row.astype(int), column.astype(int))), shape=shape)
        built.eliminate_zeros()
        return built

    c, w, q = matrix(centre), matrix(linear), matrix(squares)
    low, high, spread, price = (
        np.array([chain.get(key, np.nan) for chain in chains])
        for key in ("min", "max", "tolerance", "cost_per_unit")
    )
    is_random, price = np.diff(q.indptr) > 0, np.nan_to_num(price)
    has_low, has_high, has_spread = (np.flatnonzero(np.isfinite(x)) for x in (low, high, spread))
    plain, pinned = has_spread[~is_random[has_spread]], has_spread[is_random[has_spread]]
    roots = np.flatnonzero(is_random & np.isnan(spread))
    half = sparse.eye_array(len(chains), format="csr")[:, roots] / 2
    rows = sparse.vstack([(w / 2 - c)[has_low], (w / 2 + c)[has_high], w[plain]], format="csr")
    room = np.r_[
        (middle - fixed / 2 - low)[has_low], (high - middle - fixed / 2)[has_high], spread[plain]
    ]
    return Arrays(
        typical,
        processes,
        rows,
        sparse.vstack([half[has_low], half[has_high], half[plain]], format="csr"),
        q[roots],
        room,
        sparse.diags_array(spread[pinned] ** -2) @ q[pinned] if len(pinned) else q[pinned],
        price @ (c + w / 2),
        price @ (middle + fixed / 2),
        np.r_[np.full(len(made), 0.7), np.zeros(len(solved))],
    )


def ipopt(data: Data) -> float:
    model = arrays(data)
    a, b, k, low, high = model.curve()
    x = casadi.MX.sym("x", len(low))

    def times(matrix: Any, vector: Any) -> Any:
        return casadi.DM(sparse.csc_matrix(matrix)) @ vector

    cost = casadi.dot(b, x[: len(a)] ** -k) + casadi.dot(model.prices, x)
    limits = times(model.rows, x)
    if model.squares.shape[0]:
        limits += times(model.by_root, casadi.sqrt(times(model.squares, x**2)))
    if model.quadratic.shape[0]:
        limits = casadi.vertcat(limits, times(model.quadratic, x**2))
    # Without its default relaxation of the bounds, so that its answer too is valid.
    options = {"print_level": 0, "sb": "yes", "tol": 1e-7, "bound_relax_factor": 0}
    solver = casadi.nlpsol(
        "peer",
        "ipopt",
        {"x": x, "f": cost, "g": casadi.densify(limits)},
        {"ipopt": options, "print_time": False},
    )
    room = np.r_[model.room, np.ones(model.quadratic.shape[0])]
    return (
        float(solver(x0=model.start, lbx=low, ubx=high, ubg=room)["f"]) + a.sum() + model.constant
    )


def clarabel(data: Data) -> float:
    model = arrays(data)
    a, b, k, low, high = model.curve()
    x, cost = cvxpy.Variable(len(low)), cvxpy.Variable(len(a))
    widths, used = x[: len(a)], model.rows @ x
    limits = [widths >= low[: len(a)], widths <= high[: len(a)]]
    limits.append(cvxpy.PowCone3D(cost, widths, np.ones(len(a)), 1 / (1 + k)))

    def cones(squares: Any, radius: Any) -> Any:
        """All at once, with each row's terms padded to the longest."""
        entries, count = squares.tocoo(), squares.shape[0]
        longest = int(np.diff(squares.indptr).max())
        slot = entries.row * longest + np.arange(entries.nnz) - squares.indptr[entries.row]
        terms = sparse.csr_array(
            (np.sqrt(entries.data), (slot, entries.col)), (count * longest, len(low))
        )
        return cvxpy.SOC(radius, cvxpy.reshape(terms @ x, (longest, count), order="F"))

    if model.squares.shape[0]:
        roots = cvxpy.Variable(model.squares.shape[0])
        limits.append(cones(model.squares, roots))
        used += model.by_root @ roots
    if model.quadratic.shape[0]:
        limits.append(cones(model.quadratic.tocsr(), np.ones(model.quadratic.shape[0])))
    problem = cvxpy.Problem(
        cvxpy.Minimize(b @ cost + model.prices @ x), [*limits, used <= model.room]
    )
    return float(problem.solve(solver="CLARABEL") + a.sum() + model.constant)


def slsqp(data: Data) -> float:
    model = arrays(data)
    a, b, k, low, high = model.curve()
    rows, by_root, squares, quadratic = (
        m.toarray() for m in (model.rows, model.by_root, model.squares, model.quadratic)
    )

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        each = b * x[: len(a)] ** -k
        slope = np.r_[-k * each / x[: len(a)], np.zeros(len(x) - len(a))]
        return each.sum() + model.prices @ x, slope + model.prices

    def slack(x: np.ndarray) -> np.ndarray:
        return np.r_[
            model.room - rows @ x - by_root @ np.sqrt(squares @ x**2), 1 - quadratic @ x**2
        ]

    def slopes(x: np.ndarray) -> np.ndarray:
        return -np.vstack(
            [rows + by_root @ (squares * x / np.sqrt(squares @ x**2)[:, None]), 2 * quadratic * x]
        )

    limits = {"type": "ineq", "fun": slack, "jac": slopes}
    options = {"maxiter": 1000, "ftol": 1e-6}
    found = optimize.minimize(
        cost,
        model.start,
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(low, high),
        constraints=limits,
        options=options,
    )
    return float(found.fun + a.sum() + model.constant)


def scip(data: Data) -> float:
    """Process choice on spread limits: one copy of T for each option, and no big-M."""
    model, solver = arrays(data), pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/gap": 1e-4, "limits/time": 300})
    widths, costs = [], []
    for typical, options in zip(model.typical, model.processes, strict=True):
        chosen = [solver.addVar(vtype="B") for _ in options]
        parts = []
        for yes, option in zip(chosen, options, strict=True):
            a, b, k = map(option["cost"].get, "abk")
            low, high, b = (
                option["tightest"] / typical,
                option["loosest"] / typical,
                b * typical**-k,
            )
            # An option that is not chosen rests at its loosest, and that cost is taken off again.
            own, curve = solver.addVar(lb=low, ub=high), solver.addVar()
            solver.addCons(own >= high - (high - low) * yes)
            solver.addCons(curve >= b * own**-k)
            parts.append(own - high * (1 - yes))
            costs.append(a * yes + curve - b * high**-k * (1 - yes))
        widths.append(solver.addVar())
        solver.addCons(pyscipopt.quicksum(chosen) == 1)
        solver.addCons(pyscipopt.quicksum(parts) == widths[-1])
    for matrix, power, room in ((model.rows, 1, model.room), (model.quadratic.tocsr(), 2, None)):
        for row in range(matrix.shape[0]):
            span = slice(*matrix.indptr[row : row + 2])
            terms = (
                value * widths[i] ** power
                for value, i in zip(matrix.data[span], matrix.indices[span], strict=True)
            )
            solver.addCons(pyscipopt.quicksum(terms) <= (1 if room is None else room[row]))
    solver.setObjective(pyscipopt.quicksum(costs))
    solver.optimize()
    return float(solver.getObjVal())
