"""Small files in every format that the CLI reads. Each mesh is the unit cube, and each molecule is water."""

import base64
import struct
import zlib

import numpy as np

from problems import cube

VERTICES, QUADS = cube()["vertices"], cube()["cells"]
TRIANGLES = [[q[0], q[k], q[k + 1]] for q in QUADS for k in (1, 2)]
HEXAHEDRON = [0, 1, 3, 2, 4, 5, 7, 6]
TETRAHEDRA = [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]]
WATER = [("O", 0, 0, 0, -0.834, 1.824), ("H", 0.757, 0, 0.586, 0.417, 1.44), ("H", -0.757, 0, 0.586, 0.417, 1.44)]
POINTS = [[0.5, 1.25], [1.5, -2.5], [1234.5, 0.001], [7.25, 8.5]]


def lines(rows, form="{}", **more):
    return "".join(form.format(" ".join(map(str, row)), n=len(row), i=i + 1, **more) + "\n"
                   for i, row in enumerate(rows))


def packed(form, rows):
    return b"".join(struct.pack(form, *row) for row in rows)


def from_one(rows, step=1):
    return [[step * (v + 1) for v in row] for row in rows]


def msh2(nodes, kind, elements):
    return (f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(nodes)}\n{lines(nodes, '{i} {}')}$EndNodes\n"
            f"$Elements\n{len(elements) + 2}\n98 15 2 0 1 1\n99 1 2 0 -1 1 2\n"
            f"{lines(from_one(elements), '{i} {kind} 2 0 1 {}', kind=kind)}$EndElements\n")


def vtu(form):
    """As text, as compressed base64, or as raw appended bytes."""
    arrays = [("Points", "Float32", np.array(VERTICES, ">f4")), ("connectivity", "Int64", np.array(QUADS, ">i8")),
              ("offsets", "Int32", np.arange(4, 25, 4, dtype=">i4")), ("types", "UInt8", np.full(6, 9, "u1"))]
    tags, appended = [], b""
    for name, kind, values in arrays:
        raw, small = values.tobytes(), zlib.compress(values.tobytes())
        packed = base64.b64encode(struct.pack(">4I", 1, len(raw), 0, len(small))) + base64.b64encode(small)
        content = {"ascii": " ".join(map(str, values.ravel())), "binary": packed.decode(), "appended": ""}[form]
        tags.append(f'<DataArray Name="{name}" type="{kind}" format="{form}" offset="{len(appended)}">{content}'
                    '<InformationKey><Value>7</Value></InformationKey></DataArray>\n')
        appended += struct.pack(">I", len(raw)) + raw
    packing = 'compressor="vtkZLibDataCompressor"' * (form == "binary")
    text = (f'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" byte_order="BigEndian" {packing}>\n'
            f'<UnstructuredGrid><Piece NumberOfPoints="8">\n<Points>{tags[0]}</Points>\n'
            f'<Cells>{"".join(tags[1:])}</Cells></Piece></UnstructuredGrid>\n').encode()
    tail = b'<AppendedData encoding="raw">\n_' + appended + b"\n</AppendedData>"
    return text + tail * (form == "appended") + b"</VTKFile>\n"


def meshes():
    middles = [list(np.mean([VERTICES[t[k]], VERTICES[t[(k + 1) % 3]]], axis=0)) for t in TRIANGLES for k in range(3)]
    curved = [t + [8 + 3 * i + k for k in range(3)] for i, t in enumerate(TRIANGLES)]
    ply = ("ply\nformat {} 1.0\ncomment a cube\nelement vertex 8\nproperty float x\nproperty float y\n"
           "property double z\nproperty uchar red\nelement face 6\nproperty list uchar int vertex_indices\n"
           "element edge 0\nproperty int vertex1\nend_header\n")
    vtk = "# vtk DataFile Version {}\na cube\n{}\nDATASET {}\nPOINTS 8 float\n"
    corners = [sum((VERTICES[v] for v in t), []) for t in TRIANGLES]
    jitter = np.random.default_rng(0).normal(size=(12, 9)) * 5e-8
    return {
        "quads.obj": "# a cube\nmtllib none\n" + lines(VERTICES, "v {} 1") + "vt 0 0\nvn 0 0 1\n"
                     + lines([[f"{v + 1}/1/1" for v in q] for q in QUADS[:3]], "f {}")
                     + lines([[f"{v - 8}//1" for v in q] for q in QUADS[3:]], "f \\\n{}"),
        "colours.off": "COFF\n# a cube\n8 6 12\n" + lines(VERTICES, "{} 1 1 1 1") + lines(QUADS, "{n} {} 9 9 9"),
        "text.stl": "solid a vertex\n" + "".join(
            f"facet normal 0 0 0\nouter loop\n{lines(c.reshape(3, 3), 'vertex {}')}endloop\nendfacet\n"
            for c in corners + jitter) + "endsolid\n",
        "binary.stl": b"solid but binary".ljust(80) + struct.pack("<I", 12) + packed("<12x9f2x", corners),
        "text.ply": ply.format("ascii") + lines(VERTICES, "{} 255") + lines(QUADS, "{n} {}"),
        **{f"{name}.ply": ply.format(f"binary_{name}_endian").encode() + packed(order + "ffdx", VERTICES)
           + packed(order + "B4i", [[4, *q] for q in QUADS]) for name, order in (("little", "<"), ("big", ">"))},
        "old.msh": msh2(VERTICES, 3, QUADS),
        "curved.msh": msh2(VERTICES + middles, 9, curved),
        "tetrahedra.msh": msh2(VERTICES + [[0.5, 0.5, 0.5]], 4, TETRAHEDRA),
        "old-binary.msh": b"$MeshFormat\n2.2 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n8\n"
                          + packed("<i3d", [[i + 1, *v] for i, v in enumerate(VERTICES)])
                          + b"\n$EndNodes\n$Elements\n6\n" + struct.pack("<3i", 3, 6, 1)
                          + packed("<6i", [[1, 0, *q] for q in from_one(QUADS)]) + b"\n$EndElements\n",
        "new.msh": "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 0 0\n$EndEntities\n"
                   "$Nodes\n1 8 10 80\n2 1 1 8\n"
                   + lines([[10 * i] for i in range(1, 9)]) + lines(VERTICES, "{} 0.5 0.5")
                   + "$EndNodes\n$Elements\n2 7 1 7\n0 1 15 1\n7 10\n2 1 3 6\n" + lines(from_one(QUADS, 10), "{i} {}")
                   + "$EndElements\n",
        "new-binary.msh": b"$MeshFormat\n4.1 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n"
                          + struct.pack("<4Q3i9Q", 1, 8, 1, 8, 3, 1, 0, 8, *range(1, 9)) + packed("<3d", VERTICES)
                          + b"\n$EndNodes\n$Elements\n"
                          + struct.pack("<4Q3i10Q", 1, 1, 1, 1, 3, 1, 5, 1, 1, *from_one([HEXAHEDRON])[0])
                          + b"\n$EndElements\n",
        "groups.msh": msh2(VERTICES, 4, TETRAHEDRA + [t[::-1] for t in TETRAHEDRA[:2]]),
        "parametric.msh": msh2([v + [i % 4, 1] + [0.5] * (i % 4 % 3) for i, v in enumerate(VERTICES)], 3, QUADS * 2)
        .replace("Nodes", "ParametricNodes"),
        "text.vtu": vtu("ascii"), "packed.vtu": vtu("binary"), "appended.vtu": vtu("appended"),
        "structured.vtk": "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 2 2 2\n"
                          "ORIGIN 0 0 0\nSPACING 1 1 1\n",
        "rectilinear.vtk": "# vtk DataFile Version 3.0\n\nASCII\nDATASET RECTILINEAR_GRID\nDIMENSIONS 2 2 2\n"
                           + "".join(f"{axis}_COORDINATES 2 float\n0 1\n" for axis in "XYZ"),
        "curvilinear.vtk": vtk.format("3.0", "ASCII", "STRUCTURED_GRID\nDIMENSIONS 2 2 2") + lines(VERTICES),
        "polygons.vtk": vtk.format("3.0", "ASCII", "POLYDATA") + lines(VERTICES) + "LINES 1 3\n2 0 1\nPOLYGONS 5 25\n"
        + lines(QUADS[1:], "{n} {}") + "TRIANGLE_STRIPS 1 5\n4 0 2 1 3\nPOINT_DATA 8\n",
        "offsets.vtk": vtk.format("5.1", "ASCII", "UNSTRUCTURED_GRID") + lines(VERTICES)
        + "CELLS 2 8\nOFFSETS vtktypeint64\n0 8\nCONNECTIVITY vtktypeint64\n0 1 2 3 4 5 6 7\n"
        + "CELL_TYPES 1\n11\n",
        "binary.vtk": vtk.format("4.2", "BINARY", "UNSTRUCTURED_GRID").encode() + packed(">3f", VERTICES)
        + b"\nCELLS 6 30\n" + packed(">5i", [[4, *t] for t in TETRAHEDRA]) + b"\nCELL_TYPES 6\n"
        + packed(">i", [[10]] * 6) + b"\n",
    }


def pdb_atom(number, name, x, y, z, tail="  1.00  0.00", location=" ", residue="MOL", record="ATOM"):
    return f"{record:6}{number:5} {name:4}{location}{residue:3} A   1    {x:8.3f}{y:8.3f}{z:8.3f}{tail}\n"


def molecules():
    xyz = lines([atom[:4] for atom in WATER])
    pdb = "".join(pdb_atom(1, " " + atom[0], *atom[1:4]) for atom in WATER)
    return {
        "tripos.mol2": "# water\n@<TRIPOS>MOLECULE\n\n3 2 1\nSMALL\nUSER_CHARGES\n\n@<TRIPOS>ATOM\n"
                       + lines([[a[0] + "1", *a[1:4], kind, 1, "MOL", a[4]]
                                for a, kind in zip(WATER, ("O.3", "H", "ho"))], "{i} {}") + "@<TRIPOS>BOND\n1 1 2 1\n",
        "old.sdf": 2 * ("water\n\n\n  3  0  0  0  0  0  0  0  0  0999 V2000\n"
                        + "".join("{1:10.4f}{2:10.4f}{3:10.4f} {0:3} 0  0\n".format(*atom) for atom in WATER)
                        + "M  END\n> <name>\nwater\n\n$$$$\n"),
        "new.mol": "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\nM  V30 BEGIN ATOM\n"
                   + lines([atom[:4] for atom in WATER], "M  V30 {i} {} 0 -\nM  V30 VAL=1")
                   + "M  V30 END ATOM\nM  V30 END CTAB\nM  END\n",
        "sites.cif": "data_water\n_struct.title\n;\n_atom_site.id in a text\n;\nloop_\n"
                     + lines([["id"], ["type_symbol"], ["Cartn_x"], ["Cartn_y"], ["Cartn_z"], ["label_atom_id"],
                              ["label_alt_id"]], "_atom_site.{}")
                     + lines([atom[:4] for atom in WATER], "{i} {}\n\"O5' a\" A") + "4 O 1 1 1 O B\n#\n",
        "frames.gro": 2 * ("water\n3\n" + "".join(
            f"    1SOL  {a[0] + 'W':>5}    1" + "".join(f"{x / 10:10.5f}" for x in a[1:4]) + "\n" for a in WATER)
            + "1.0 1.0 1.0\n"),
        "plain.xyz": "3\nwater\n" + xyz,
        "headless.xyz": xyz.lower(),
        "numbers.xyz": " 3\n\n" + xyz.replace("O", "8").replace("H", "1").replace("0.757", "7.57D-1"),
        "extended.xyz": '3\nLattice="9 0 0 0 9 0 0 0 9" Properties=id:I:1:pos:R:3:species:S:1\n'
                        + lines([[*atom[1:4], atom[0]] for atom in WATER], "{i}\t{}"),
        "frames.xyz": "3\nfirst\n" + xyz + "1\nsecond\nHe 0 0 0\n",
        "free.pqr": lines([[f"{v:.3f}" for v in atom[1:]] for atom in WATER], "ATOM {i} X HOH A 1 {}"),
        "touching.pqr": "".join(pdb_atom(1, " X", x + 1000, y - 200, z + 1000, f"{q:8.4f}{r:7.4f}")
                                for _, x, y, z, q, r in WATER),
        "models.pdb": "HEADER    WATER\nMODEL        1\n" + pdb.replace("O   MOL", "O  AMOL")
                      + pdb_atom(4, " O", 1, 1, 1, location="B") + "ENDMDL\nMODEL        2\n"
                      + pdb_atom(1, "CA", 0, 0, 0, residue="CA", record="HETATM") + "ENDMDL\n",
    }


def tables():
    rows = lines(POINTS)
    return {
        "plain.csv": "x,y\n" + rows.replace(" ", ","),
        "bare.csv": rows,
        "points.xyz": rows,
        "survey.gslib": "Survey\n2\nEasting m\nNorthing m\n" + rows,
        "nested.csv": str(POINTS),
        "labels.csv": "well,x,y,remark\n" + lines(POINTS, "#{i} {}").replace(" ", ",")
                      + "Total,1243.75,7.251\n",
        "units.csv": "grade,x,y\nppm,m,m\n" + lines(POINTS, "{i} {}").replace(" ", ","),
        "tabs.csv": "Y\tname\tX\n" + "".join(f"{y}\tno 1\t{x}\n" for x, y in POINTS),
        "titled.csv": 'Survey of 2024,,\n\n"","x (m)","y (m)"\n' + lines(POINTS, "{i} {}").replace(" ", ",") + ",,\n",
        "german.csv": "sep=;\nx;y\n" + rows.replace(" ", ";").replace(".", ","),
        "comments.csv": "# made by a script\n# x y\n" + rows.replace("0.001", "1.0D-3"),
    }


def all_samples():
    texts = {**meshes(), **molecules(), **tables()}
    return {name: text if isinstance(text, bytes) else text.encode() for name, text in texts.items()}
