import pytest

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.sizing.catalogue import read_catalogue
from meshwright.solvers.sizing.sections import MATERIALS, circle, rectangle

CLEAN = """Name,Material,Diameter (mm),Width (mm),Height (mm),Thickness (mm),Price
Rohr Ø48,steel,48.3,,,3.2,12.5
Box,steel,,60,100,4,1250
Joist,timber,,80,200,,9
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "semicolons": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1250", "1.250,00").encode(),
    "quoted commas": "\n".join(",".join(f'"{c}"' for c in row.split(";")) for row in EUROPEAN.splitlines()).encode(),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r").encode(),
    "separator line": ("sep=;\r\n" + EUROPEAN).encode(),
    "title and gaps": ("Stock, spring\n\n" + CLEAN.replace("\n", "\n,,,,,,\n\n").replace(",", " , ")).encode(),
    "case": CLEAN.replace("Name,Material,Diameter (mm)", "NAME,material,DIAMETER_MM")
    .replace("steel", "Steel")
    .encode(),
    "row of units": CLEAN.replace(" (mm)", "")
    .replace("Price", "Price\n,,cm,mm,[mm],mm,€/m")
    .replace("48.3", "4.83")
    .encode(),
    "total": (CLEAN + "Total,,48.3,140,300,7.2,1271.5").encode(),
    "units": CLEAN.replace("Diameter (mm)", "D [cm]").replace("48.3", "4.83").replace("Price", "Cost (€/m)").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form):
    sections = read_catalogue(FORMS[form], "stock.csv").sections
    assert [(s.name, s.price) for s in sections] == [("Rohr Ø48", 12.5), ("Box", 1250), ("Joist", 9)]
    for found, expected in zip(
        sections, (circle(0.0483, 0.0032), rectangle(0.06, 0.1, 0.004), rectangle(0.08, 0.2)), strict=True
    ):
        assert vars(found.profile) == pytest.approx(vars(expected))
    assert sections[2].mass == pytest.approx(0.016 * MATERIALS["timber"].density)


def test_a_section_by_its_properties():
    text = "Section;A (cm²);Iy (cm^4);Iz cm4;It [cm4];Wel,y (cm3);Wel,z (cm3);fy (N/mm²);Colour\n"
    text += "I 200;28,5;1943;142;7;194;28,5;235;red"
    catalogue = read_catalogue(text.encode(), "stock.csv")
    (beam,) = catalogue.sections
    assert (beam.profile.height, beam.profile.width, beam.mass) == pytest.approx((0.2, 0.1, 22.4), rel=0.01)
    assert beam.material.strength == 235e6
    assert "Colour" in catalogue.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row has the headings"),
        ("PK\x03\x04", "workbook"),
        ("Name,Diameter\n", "no sections"),
        ("Name,Diameter (ell)\nA,3", "row 1: .*known unit"),
        ("Name,Area\nA,3", "row 1: .*known unit"),
        ("Name,Width,B\nA,3,3", "row 1: .*mean the same"),
        ("Name,Diameter\nA,30\n\nB,wide", 'row 4: "wide" is not a number'),
        ("Name,Diameter\nA,-30", "row 2: .*above zero"),
        ("Name,Diameter\nA,48,3", "row 2: .*more cells"),
        ("Name;Diameter\nA;1.200", "row 2: .*decimals or thousands"),
        ("Name,Diameter,Wall\nA,30,15", "row 2: .*half its size"),
        ("Name,Diameter\nA,", "row 2: .*no diameter or width"),
        ("Name,Diameter,Material\nA,30,cheese", 'row 2: .*"cheese"'),
        ("Name,Width,Height,Area (cm2)\nI 200,100,200,28.5", "row 2: .*not that of a tube"),
    ],
)
def test_faults_are_named_with_their_row(text, message):
    with pytest.raises(InputError, match=f"stock.csv.*{message}"):
        read_catalogue(text.encode(), "stock.csv")
