"""Second-order meshes of mapped blocks, as the cards of an Abaqus deck."""

import itertools
import math
from collections.abc import Callable, Sequence

Place = Sequence[float]
Lattice = tuple[int, ...]

QUAD: list[Lattice] = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
HEX: list[Lattice] = [(*at, k) for part in (QUAD[:4], QUAD[4:]) for k in (0, 2) for at in part]
HEX += [(*at, 1) for at in QUAD[:4]]


class Block:
    """The image of the unit square or cube.

    Its elements are the set NAME and its nodes NNAME. On each side, such as X0 or Y1, the nodes are
    the set NAMEX0 and the faces the surface SNAMEX0.
    """

    def __init__(self, kind: str, cells: Sequence[int], place: Callable[..., Place],
                 name: str = "B", first: int = 1) -> None:
        self.kind, self.cells, self.name = kind, cells, name
        self.numbers: dict[Lattice, int] = {}
        self.elements: dict[Lattice, list[int]] = {}
        for number, cell in enumerate(itertools.product(*map(range, cells)), first):
            nodes = [tuple(2 * i + k for i, k in zip(cell, at))
                     for at in (QUAD if len(cells) == 2 else HEX)]
            self.elements[cell] = [number] + [
                self.numbers.setdefault(at, first + len(self.numbers)) for at in nodes]
        self.points = {number: tuple(place(*(i / (2 * n) for i, n in zip(at, cells))))
                       for at, number in self.numbers.items()}

    def cards(self) -> str:
        def listed(numbers: Sequence[int]) -> str:
            rows = [numbers[i:i + 12] for i in range(0, len(numbers), 12)]
            return ",\n".join(",".join(map(str, row)) for row in rows)

        lines = [f"*NODE,NSET=N{self.name}"]
        lines += [f"{n}," + ",".join(f"{x:.12g}" for x in at) for n, at in self.points.items()]
        lines += [f"*ELEMENT,TYPE={self.kind},ELSET={self.name}"]
        lines += map(listed, self.elements.values())
        labels = [(4, 2), (1, 3)] if len(self.cells) == 2 else [(6, 4), (3, 5), (1, 2)]
        for axis, end in itertools.product(range(len(self.cells)), (0, 1)):
            side, last = f"{self.name}{'XYZ'[axis]}{end}", end * self.cells[axis]
            lines += [f"*NSET,NSET={side}",
                      listed([n for at, n in self.numbers.items() if at[axis] == 2 * last]),
                      f"*SURFACE,NAME=S{side}"]
            lines += [f"{row[0]},S{labels[axis][end]}" for cell, row in self.elements.items()
                      if cell[axis] == last - end]
        return "\n".join(lines) + "\n"


def box(*sizes: float, origin: Place = (0, 0, 0)) -> Callable[..., Place]:
    return lambda *t: [start + size * share for start, size, share in zip(origin, sizes, t)]


def sector(degrees: float, inner: float = 1, outer: float = 2,
           height: float = 1) -> Callable[..., Place]:
    """Its first parameter runs outwards, and its second around."""
    def place(s: float, t: float, *rest: float) -> Place:
        radius, angle = inner + s * (outer - inner), math.radians(degrees) * t
        return [radius * math.cos(angle), radius * math.sin(angle), *(height * z for z in rest)]
    return place
