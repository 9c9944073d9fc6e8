import gzip
import io
import re
import struct
import sys

import ase.io
import gemmi
import numpy as np
import pytest
import trimesh

from fastsil.readers.errors import naming
from fastsil.readers.points.structures import read_structure
from fastsil.readers.text import packing

POINTS = np.random.default_rng(0).uniform(-999, 999, (12, 3)).round(3)


@pytest.fixture
def read():
    def read(name, contents):
        data = contents.encode() if isinstance(contents, str) else contents
        with naming(name):
            return read_structure(name, packing.unpacked(data))

    return read


def atom(point, residue=1, location=" ", record="ATOM", name="CA"):
    x, y, z = point
    return (
        f"{record:6}{1:5}  {name:3}{location}ALA A{residue:4}    {x:8.3f}{y:8.3f}{z:8.3f}"
        "  1.00  0.00           C\n"
    )


def atoms(points):
    return "".join(atom(point, residue) for residue, point in enumerate(points))


def as_mmcif(pdb):
    structure = gemmi.read_pdb_string(pdb)
    structure.setup_entities()
    return structure.make_mmcif_document().as_string()


def xyz(points, comment="a comment", element="C"):
    rows = [f"{element} {x} {y} {z}\n" for x, y, z in points]
    return f"{len(points)}\n{comment}\n" + "".join(rows)


def ply(form, faces=((0, 1, 2), (0, 1, 2, 3))):
    header = (
        f"ply\nformat {form} 1.0\ncomment end_header\nelement vertex {len(POINTS)}\n"
        "property uchar red\nproperty double z\nproperty double x\nproperty double y\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    rows = [("Bddd", 7, z, x, y) for x, y, z in POINTS]
    rows += [("B" + "i" * len(face), len(face), *face) for face in faces]
    if form == "ascii":
        return (header + "".join(" ".join(map(str, row[1:])) + "\n" for row in rows)).encode()
    order = "<" if "little" in form else ">"
    return header.encode() + b"".join(struct.pack(order + row[0], *row[1:]) for row in rows)


PDB = "SEQRES   1 A    1  ALA\n" + atoms(POINTS) + "END\n"
TEXTS = {
    "a.pdb": PDB.encode(),
    "a.cif": as_mmcif(PDB).encode(),
    "a.xyz": xyz(POINTS).encode(),
    "a.ply": ply("ascii"),
}
FILES = {
    **TEXTS,
    "A.PDB1": PDB.encode(),
    "numbers.xyz": xyz(POINTS, "", 6).encode(),
    "energy.xyz": xyz(POINTS, "-76.4", 6).encode(),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
}


@pytest.mark.parametrize("name", FILES)
def test_reads_plain_and_compressed(read, name):
    for reading in read(name, FILES[name]), read(f"{name}.gz", gzip.compress(FILES[name])):
        np.testing.assert_array_equal(reading.outcome, POINTS)
        assert reading.notes == ()


@pytest.mark.parametrize("name", TEXTS)
def test_windows_text(read, name):
    data = b"\xef\xbb\xbf" + TEXTS[name].replace(b"\n", b"\r\n")
    np.testing.assert_array_equal(read(name, data).outcome, POINTS)


def test_protein_equals_gemmi(read, shared_data):
    text = (shared_data / "clouds" / "2XHE.pdb").read_text()
    expected = [site.atom.pos.tolist() for site in gemmi.read_pdb_string(text)[0].all()]
    assert len(expected) == 6315
    for reading in read("a.pdb", text), read("a.cif", as_mmcif(text)):
        assert sorted(reading.outcome.tolist()) == sorted(expected)


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_mesh_equals_trimesh(read, encoding):
    mesh = trimesh.creation.icosphere(1)
    points = read("a.ply", mesh.export(file_type="ply", encoding=encoding)).outcome
    np.testing.assert_allclose(points, mesh.vertices, atol=1e-7)


def test_first_model_or_frame_with_a_note(read):
    parts = POINTS[:6], POINTS[6:]
    models = "".join(f"MODEL     {k + 1:4}\n{atoms(p)}ENDMDL\n" for k, p in enumerate(parts))
    for name, text in {
        "a.pdb": models,
        "b.pdb": "".join(f"{atoms(part)}END\n" for part in parts),
        "a.cif": as_mmcif(models),
        "a.xyz": "".join(map(xyz, parts)),
    }.items():
        reading = read(name, text)
        np.testing.assert_array_equal(reading.outcome, parts[0])
        assert ["the first was read" in note.reason for note in reading.notes] == [True]


@pytest.mark.parametrize(
    ("sites", "kept"),
    [
        (["1 ALA N", "1AALA CA", "1BALA CA", "2BALA CA", "2CALA CA"], [0, 1, 3]),
        (["1 LYS NZ", "1BLYS NZ", "2ALYS NZ", "2 LYS NZ"], [0, 2]),
        (["1ALYS CA", "1BLYS CA", "1CLYS NZ", "1DLYS NZ"], [0, 2]),
        (["1ASER CA", "1ASER OG", "1BTHR CA", "1BTHR OG1", "2 GLY CA"], [0, 1, 4]),
    ],
)
def test_one_location_for_each_atom_as_in_gemmi(read, sites, kept):
    lines = (
        atom(point, int(site[0]), site[1], name=site[6:]).replace("ALA", site[2:5])
        for point, site in zip(POINTS, sites, strict=False)
    )
    structure = gemmi.read_pdb_string(text := "".join(lines) + "END\n")
    structure.remove_alternative_conformations()
    assert [site.atom.pos.tolist() for site in structure[0].all()] == POINTS[kept].tolist()
    for reading in read("a.pdb", text), read("a.cif", as_mmcif(text)):
        np.testing.assert_array_equal(reading.outcome, POINTS[kept])
        assert [note.code for note in reading.notes] == ["alternative_locations"]


def test_atoms_of_one_name_with_no_location_all_count(read):
    text = "".join(atom(point, record="HETATM", name="C") for point in POINTS)
    np.testing.assert_array_equal(read("a.pdb", text + "END\n").outcome, POINTS)


@pytest.mark.parametrize("copies", [1, 2])
def test_remarks_below_the_atoms_and_mathematicas_exponent(read, copies):
    water = (
        "3\ngdb 3\t799.5\t437.9\nO\t2.1*^-5\t1\t0\t-0.6\nH\t0\t0\t0\t0.3\nH\t1\t1.*^1\t0\t0.3\n"
        "1671.4\t3803.6\t3907.7\t3999.1\nO\tO\nInChI=1S/H2O/h1H2\tInChI=1S/H2O/h1H2\n"
    )
    reading = read("a.xyz", water * copies)
    assert reading.outcome.tolist() == [[2.1e-5, 1, 0], [0, 0, 0], [1, 10, 0]]
    assert len(reading.notes) == copies - 1


ROWS = "".join(f"{x} {y} {z}\n" for x, y, z in POINTS)
OBJ = "".join(f"v {row}\n" for row in ROWS.splitlines())
MESHES = {
    "a.off": f"OFF\n# two faces\n12 2 0\n{ROWS}3 0 1 2\n4 3 2 1 0\n",
    "no faces.off": f"OFF\n12 0 0\n{ROWS}",
    "off.txt": f"OFF\n12 0 0\n{ROWS}",
    "joined.off": f"OFF12 0 0\n{ROWS}",
    "no keyword.off": f"12 0 0\n{ROWS}",
    "colours.off": "COFF\n12 0 0\n" + ROWS.replace("\n", " 255 0 0 255\n"),
    "a.obj": f"mtllib lost.mtl\n{OBJ}vt 0 0\nvt 1 1\nusemtl a\nf 3/1 2/1 1/1\nf 3/2 2/2 4/2\n",
    "colours.obj": OBJ.replace("\n", " 1 0 0 # red\r\n").replace("v ", " v\t"),
}


@pytest.mark.parametrize("name", MESHES)
def test_a_mesh_gives_its_vertices_as_stored(read, name):
    np.testing.assert_array_equal(read(name, MESHES[name]).outcome, POINTS)
    for damage in ("x", "nan", ""):
        if damage or "colours" not in name:
            with pytest.raises(ValueError, match=f"{name}: it is damaged"):
                read(name, MESHES[name].replace(str(POINTS[7, 1]), damage))


@pytest.mark.parametrize("name", [name for name in MESHES if name.endswith("off")])
def test_off_has_the_rows_that_it_counts(read, name):
    lines = MESHES[name].splitlines()
    for wrong in [*lines[:5], *lines[6:]], [*lines[:6], *lines[5:]], lines[:-1]:
        with pytest.raises(ValueError, match=f"{name}: it is damaged"):
            read(name, "\n".join(wrong))


@pytest.mark.parametrize("form", ["stl", "stl_ascii"])
def test_stl_gives_each_vertex_once_and_no_cut_passes(read, form):
    box = trimesh.creation.box((1, 2, 3))
    data = box.export(file_type=form)
    assert sorted(read("a.stl", data).outcome.tolist()) == sorted(box.vertices.tolist())
    for size in range(0, len(data) - 20, 67):
        with pytest.raises(ValueError, match=r"a\.stl: it is damaged"):
            read("a.stl", data[:size])


def test_what_the_libraries_get_wrong(read):
    """Why PDB, PLY and XYZ are read here: each of these files is damaged, and passes there."""
    pdb = PDB.replace(f"{POINTS[0, 0]:8.3f}", "********")
    assert gemmi.read_pdb_string(pdb)[0][0][0][0].pos.x == 0
    cut = trimesh.PointCloud(POINTS).export(file_type="ply", encoding="ascii").rsplit(b"\n", 3)[0]
    assert len(trimesh.load(io.BytesIO(cut), "ply", process=False).vertices) == len(POINTS) - 2
    short = "2\n\nH 0.000 0.000 0.000\nH 0.000 0.000 0.7"
    assert ase.io.read(io.StringIO(short), format="xyz").positions[1, 2] == 0.7
    for name, data in ("a.pdb", pdb), ("a.ply", cut), ("a.xyz", short):
        with pytest.raises(ValueError, match="line"):
            read(name, data)


def test_bare_atoms_are_read_with_a_note(read):
    reading = read("a.pdb", atoms(POINTS))
    np.testing.assert_array_equal(reading.outcome, POINTS)
    assert "no END" in reading.notes[0].reason


def test_extended_xyz_names_its_columns(read):
    text = "1\nProperties=id:I:1:species:S:1:forces:R:3:pos:R:3 pbc=F\n1 O 9 9 9 1 2 3.0D-1\n"
    assert read("a.xyz", text).outcome.tolist() == [[1, 2, 0.3]]


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n4 5 6\n7 8 9\n",
        "2\n1 2 3\n4 5 6\n",
        "2\n1 2 3 9\n4 5 6 9\n",
        "2\n\n1 2 3\n4 5 6\n",
        "2\n//X Y Z Intensity\n1 2 3 9\n4 5 6 9\n",
        "2\n\nx y z\n1 2 3\n4 5 6\n",
        "x,y,z\n1,2,3\n",
        "",
    ],
)
def test_columns_of_numbers_are_left_alone(read, text):
    assert read("a.xyz", text) is None
    assert read("a.csv", text) is None


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("damage", [b"    nan", b"1.2.3.4", b"  12x.5", b"       ", b"      ?"])
def test_damaged_coordinate_names_its_line(read, name, damage):
    target = str(abs(POINTS[7, 1])).encode()
    line = TEXTS[name][: TEXTS[name].index(target)].count(b"\n") + 1
    with pytest.raises(ValueError, match=rf"{name}: .*line {line}\b"):
        read(name, re.sub(b"-?" + target, lambda old: damage.rjust(len(old[0])), TEXTS[name]))


@pytest.mark.parametrize("shift", [" ", "  ", "   "])
def test_slipped_columns_are_refused(read, shift):
    line = atom([1.125, 2.125, 3.125])
    for slipped in line[:20] + shift + line[20:], line[:20] + line[20 + len(shift) :], shift + line:
        with pytest.raises(ValueError, match="line 2"):
            read("a.pdb", line + slipped + "END\n")


@pytest.mark.parametrize("name", [*FILES, "a.pdb.gz"])
def test_no_cut_loses_points_in_silence(read, name):
    data = FILES.get(name) or gzip.compress(PDB.encode())
    if name == "a.cif":  # as the archive writes it
        data = data.replace(b"\n\nloop_", b"\n#\nloop_") + b"#\n"
    last_line = data.rstrip().rfind(b"\n") if name in TEXTS or "xyz" in name else len(data) - 3
    for size in range(40, last_line, 7):
        with pytest.raises(ValueError, match=rf"{name}: .*(line|byte) \d"):
            read(name, data[:size])


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.xyz", xyz(POINTS).replace("12", "11", 1), "line 14"),
        ("a.xyz", "2\n\nH 0.000 0.000 0.000\nH 0.000 0.000 0.7", "line 4"),
        ("a.xyz", xyz(POINTS) + xyz(POINTS)[:60], "cut short"),
        ("a.ply", ply("ascii").replace(b"vertex 12", b"vertex 11"), "line 25"),
        ("a.ply", ply("ascii").replace(b"double z", b"real z"), "line 6"),
        ("a.ply", ply("ascii").replace(b"double z", b"double w"), "x, y and z"),
        ("a.ply", ply("binary_big_endian", ()).replace(b"x 12", b"x 11"), "goes on past"),
        ("a.ply", ply("binary_big_endian").replace(b"x 12", b"x 99999999999999"), "cut short"),
        ("a.cif", "data_a\nloop_\n_atom_site_fract_x\n0.5\n", "fractional"),
        *[(name, "", "line") for name in ("a.pdb", "a.cif", "a.ply", "a.extxyz")],
        *[(name, bytes(range(256)), "line") for name in ("a.pdb", "a.cif", "a.ply")],
    ],
    ids=lambda value: value if len(value) < 15 else "",
)
def test_refusals(read, name, data, message):
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        read(name, data)


def test_limit_counts_unpacked_bytes(read, monkeypatch):
    monkeypatch.setattr(packing, "MAX_BYTES", 900)
    with pytest.raises(ValueError, match="limit of 900 bytes"):
        read("a.pdb.gz", gzip.compress(PDB.encode()))


@pytest.mark.parametrize(
    ("module", "name", "extra"),
    [("gemmi", "a.cif", "mmcif"), ("trimesh.exchange.off", "a.off", "mesh")],
)
def test_a_missing_extra_is_named(read, monkeypatch, module, name, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert len(read("a.pdb", PDB).outcome) == len(POINTS)
    with pytest.raises(ImportError, match=rf"\[{extra}\]"):
        read(name, (TEXTS | MESHES)[name])
