"""Splits a program, less some of its rows, into subproblems that do not affect each other.

The subproblems are the connected components of the graph that joins rows to their variables.

Leaving rows out can only lower the optimum. So can giving each subproblem its own copy of a
nominal. Their bounds therefore add up to a bound of the whole.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from hashlib import blake2b

import numpy as np

from tolopt.solver.model.program import Program
from tolopt.util.matrix import Ints, Mask, Matrix


@dataclass(frozen=True)
class Subproblem:
    """A subproblem is a piece of a program that can be solved on its own."""

    program: Program
    links: Ints
    pieces: Ints
    moves: Ints
    """The numbers that its links, pieces and moves have in the whole."""


def mark_varying_links(program: Program) -> Mask:
    """Mark the links that have a choice to make: of a width, of a piece, or of a set-up."""
    pieces = program.pieces
    ways = 1 + (pieces.last > pieces.first) + (pieces.setup >= 0)
    return np.bincount(pieces.owner, ways) > 1


def split_program(program: Program, rows: Mask, shared: Mask) -> list[Subproblem]:
    """Split a program into subproblems over the marked `rows`, the smallest first.

    The `shared` moves join their rows into one subproblem, and the others are copied into each. A
    link that is in no subproblem, or has only one width, is left to be priced on its own.
    """
    varies, pieces = mark_varying_links(program), program.pieces
    counts = (len(program.room), len(varies), len(shared), len(program.base))
    # The graph's nodes are numbered in blocks, which start at these numbers.
    row, link, move, cone, setup = np.cumsum([0, *counts]).tolist()
    cones = (program.by_root.T @ rows > 0) | (program.priced_root > 0)

    def list_edges(matrix: Matrix, top: int, left: int, down: Mask, across: Mask) -> Ints:
        """Return the node pairs of a matrix's entries, in its marked rows and columns."""
        kept = down[matrix.row] & across[matrix.column]
        return np.array([top + matrix.row[kept], left + matrix.column[kept]])

    # A chain's limits stay together, so each of these rows is joined to the next.
    same = np.flatnonzero(np.diff(program.chain_of_row) == 0)
    same = same[rows[same] & rows[same + 1]]
    band_rows = np.arange(len(rows) - 2 * len(program.banded), len(rows), 2)
    placed, needing = np.flatnonzero(program.placed_by >= 0), pieces.setup >= 0
    one, other = np.hstack(
        [
            list_edges(program.by_tolerance, row, link, rows, varies),
            list_edges(program.by_move, row, move, rows, shared | (program.placed_by >= 0)),
            list_edges(program.by_texture, row, link, rows, varies),
            list_edges(program.by_root, row, cone, rows, cones),
            list_edges(program.squares, cone, link, cones, varies),
            np.array([same, same + 1]),
            np.array([band_rows, link + program.banded])[
                :, rows[band_rows] & varies[program.banded]
            ],
            np.array([move + placed, link + program.placed_by[placed]]),
            np.array([link + pieces.owner[needing], setup + pieces.setup[needing]]),
        ]
    )
    nodes = np.arange(setup + len(program.setup_costs))
    joins = Matrix(
        np.r_[one, nodes], np.r_[other, nodes], np.ones(len(one) + len(nodes)), (len(nodes),) * 2
    )
    of_row, of_link, of_move, of_cone, of_setup = np.split(
        joins.groups()[0], [link, move, cone, setup]
    )
    priced = program.priced_move != 0
    # Rows with nothing to choose or to pay for are left to whoever places the nominals.
    joined = np.concatenate([of_row[rows], of_setup])
    labels = {*joined.tolist()} & {*of_link[varies].tolist()}
    labels |= {*of_move[priced].tolist(), *of_cone[program.priced_root > 0].tolist()}
    parts = [
        _build_subproblem(
            program,
            rows & (of_row == label),
            varies & (of_link == label),
            cones & (of_cone == label),
        )
        for label in sorted(labels)
    ]
    return sorted(parts, key=lambda part: len(part.pieces))


def _build_subproblem(program: Program, in_rows: Mask, owned: Mask, in_cones: Mask) -> Subproblem:
    """Build the subproblem of these rows and cones, which pays for the `owned` links."""
    rows, cones = np.flatnonzero(in_rows), np.flatnonzero(in_cones)
    is_banded = in_rows[len(in_rows) - 2 * len(program.banded) :: 2]
    needed = owned | (program.sizes[0].T @ in_rows > 0) | (program.squares.T @ in_cones > 0)
    needed[program.banded[is_banded]] = True
    needed |= program.by_texture.T @ in_rows > 0
    moves = np.flatnonzero(program.sizes[1].T @ in_rows)
    needed[program.placed_by[moves][program.placed_by[moves] >= 0]] = True
    links = np.flatnonzero(needed)
    place = np.append(np.cumsum(needed) - 1, -1)
    kept = np.flatnonzero(needed[program.pieces.owner])
    pieces = program.pieces[kept]
    # A link that is needed here but owned elsewhere costs nothing here, or it would count twice.
    paid = owned[pieces.owner]
    costs = {key: getattr(pieces, key) * paid for key in ("a", "slope", "b", "loss")}
    pieces = replace(pieces, owner=place[pieces.owner], jumps=pieces.jumps * paid[:, None], **costs)
    subprogram = Program(
        links=[program.links[index] for index in links.tolist()],
        positions=[program.positions[index] for index in moves.tolist()],
        limits=[program.limits[index] for index in rows.tolist()],
        aims=program.aims[rows],
        yields=program.yields[rows],
        banded=place[program.banded[is_banded]],
        spans=program.spans[is_banded],
        pieces=pieces,
        setup_costs=program.setup_costs,
        by_tolerance=program.by_tolerance.part(rows, links),
        by_move=program.by_move.part(rows, moves),
        by_root=program.by_root.part(rows, cones),
        by_texture=program.by_texture.part(rows, links),
        room=program.room[rows],
        float_error=program.float_error[rows],
        squares=program.squares.part(cones, links),
        base=program.base[cones],
        priced_tolerance=(program.priced_tolerance * owned)[links],
        priced_move=program.priced_move[moves],
        priced_root=program.priced_root[cones],
        constant=0.0,
        origin=program.origin[moves],
        resolution=program.resolution,
        move_steps=program.move_steps[moves],
        placed_by=place[program.placed_by[moves]],
        free_fields=(program.free_fields[0].part(moves, links), program.free_fields[1][moves]),
        guess=program.guess[links],
        root_cap=program.root_cap[cones],
        open_ended=program.open_ended[links],
    )
    return Subproblem(subprogram, links, kept, moves)


def take_fingerprint(program: Program) -> bytes:
    """Return a digest that is equal only for programs that a search cannot tell apart."""
    digest = blake2b()

    def add_to_digest(value: object) -> None:
        if isinstance(value, np.ndarray):
            if value.dtype.kind == "i":
                # NumPy 1 on Windows holds equal indices in 32 bits or in 64, by how they were made.
                value = value.astype(np.int64, copy=False)
            digest.update(b"%d:" % value.size + value.tobytes())
        elif isinstance(value, tuple):
            for each in value:
                add_to_digest(each)
        elif is_dataclass(value):
            add_to_digest(tuple(getattr(value, field.name) for field in fields(value)))
        else:
            digest.update(repr(value).encode() + b";")

    add_to_digest(program)
    return digest.digest()
