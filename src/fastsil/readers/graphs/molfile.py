"""The atoms and bonds of a molfile, V2000 or V3000, alone or as the one record of an SDF file."""

import math
import re

import numpy as np

from fastsil.core.graph import Graph
from fastsil.core.reading import Reading

ELEMENTS = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb
Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr
Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
ATOMIC_NUMBERS = {name.upper(): z for z, name in enumerate(ELEMENTS.split(), 1)} | {"D": 1, "T": 1}
PLACEHOLDER = re.compile(r"\*|[AQXM]H?|LP?|R#?\d*|\[.*\]")  # has the atomic number 0
V3000 = "M  V30 "


class _Table:
    """A connection table, as it is read line by line."""

    def __init__(self, text: str) -> None:
        self.lines = text.rstrip().split("\n")
        self.line = 0
        self.nodes: dict[int, int] = {}
        self.atoms: list[tuple[float, ...]] = []
        self.bonds: list[tuple[int, int]] = []

    def take(self, expected: str) -> str:
        if self.line == len(self.lines):
            raise ValueError(f"the file ends here, before {expected}")
        self.line += 1
        return self.lines[self.line - 1]

    def take_fields(self, expected: str) -> list[str]:
        """The fields of a V3000 entry, which a hyphen continues on the next line."""
        entry = "-"
        while entry.endswith("-"):
            line = self.take(expected).rstrip()
            if not line.startswith(V3000):
                raise ValueError(f"{expected} should be here, after {V3000!r}")
            entry = entry[:-1] + line.removeprefix(V3000)
        return entry.split()

    def expect(self, *words: str) -> list[str]:
        fields = self.take_fields(" ".join(words))
        if tuple(fields[: len(words)]) != words:
            raise ValueError(f"{' '.join(words)} should be here")
        return fields[len(words) :]

    def add_atom(self, name: int, symbol: str, position: list[str]) -> None:
        try:
            x, y, z = map(float, position)
        except ValueError:
            x = y = z = math.nan
        if not math.isfinite(x + y + z):
            raise ValueError("an atom should be here, with three finite coordinates")
        if symbol.upper() not in ATOMIC_NUMBERS and not PLACEHOLDER.fullmatch(symbol):
            raise ValueError(f"{symbol!r} is not an element")
        if name in self.nodes:
            raise ValueError(f"atom {name} is listed twice")
        self.nodes[name] = len(self.atoms)
        self.atoms.append((ATOMIC_NUMBERS.get(symbol.upper(), 0), x, y, z))

    def add_bond(self, fields: list[str]) -> None:
        first, second = _two_numbers(fields, "a bond's two atoms")
        if first == second or first not in self.nodes or second not in self.nodes:
            raise ValueError(f"the bond ({first}, {second}) does not join two of the atoms")
        self.bonds.append((self.nodes[first], self.nodes[second]))


def parse_molfile(text: bytes) -> Reading:
    if not text.strip():
        raise ValueError("it is empty: it ends at line 1 with no atoms")
    table = _Table(text.decode("latin-1"))
    try:
        for _ in range(4):
            counts = table.take("the counts of atoms and bonds")
        if "V3000" in counts:
            _read_v3000(table)
        else:
            _read_v2000(table, counts)
        if not table.atoms:
            raise ValueError("the molecule has no atoms")
        _read_end(table)
    except ValueError as error:
        raise ValueError(f"line {table.line}: {error}") from None
    atoms = np.array(table.atoms)
    return Reading(Graph(atoms[:, 0], table.bonds, coordinates=atoms[:, 1:]), scale="molecule")


def _two_numbers(fields: list[str], meaning: str) -> tuple[int, int]:
    if len(fields) != 2 or not all(field.strip().isdecimal() for field in fields):
        raise ValueError(f"{meaning} should be here, as whole numbers")
    return int(fields[0]), int(fields[1])


def _read_v2000(table: _Table, counts: str) -> None:
    n_atoms, n_bonds = _two_numbers([counts[:3], counts[3:6]], "the counts of atoms and bonds")
    for name in range(1, n_atoms + 1):
        line = table.take("the last atom")
        table.add_atom(name, line[31:34].strip(), [line[:10], line[10:20], line[20:30]])
    for _ in range(n_bonds):
        line = table.take("the last bond")
        table.add_bond([line[:3], line[3:6]])
    following = "".join(table.lines[table.line : table.line + 1])
    if re.match(r"[ \d]{2}\d[ \d]{2}\d[ \d]{2}\d", following):
        table.line += 1
        raise ValueError(f"there are more bonds than the {n_bonds} that line 4 counts")


def _read_v3000(table: _Table) -> None:
    table.expect("BEGIN", "CTAB")
    n_atoms, n_bonds = _two_numbers(table.expect("COUNTS")[:2], "the counts of atoms and bonds")
    if n_atoms:
        table.expect("BEGIN", "ATOM")
        for _ in range(n_atoms):
            fields = table.take_fields("an atom")
            if len(fields) < 5 or not fields[0].isdecimal():
                raise ValueError("an atom should be here, with its number, element and position")
            table.add_atom(int(fields[0]), fields[1], fields[2:5])
        table.expect("END", "ATOM")
    if n_bonds:
        table.expect("BEGIN", "BOND")
        for _ in range(n_bonds):
            table.add_bond(table.take_fields("a bond")[2:4])
        table.expect("END", "BOND")


def _read_end(table: _Table) -> None:
    while not table.take("'M  END'").startswith("M  END"):
        pass
    closed = False
    while table.line < len(table.lines):
        line = table.take("its end").strip()
        if (closed and line) or line == "M  END":
            raise ValueError(
                "a second molecule is here, and an outcome is one molecule; save each in its own "
                "file, or pass those of rdkit.Chem.SDMolSupplier to fs.Graph.from_rdkit"
            )
        closed = closed or line == "$$$$"
