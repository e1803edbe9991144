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


def read(text):
    return read_catalogue(text.encode(), "stock.csv")


IPE_200 = (28.5e-4, 1943e-8, 142e-8, 194e-6, 28.5e-6)  # A, Iy, Iz, Wy and Wz, as rolled
UPE_200 = (29.0e-4, 1909e-8, 187e-8, 191e-6, 34.4e-6)
UPN_200 = (32.2e-4, 1910e-8, 148e-8, 191e-6, 27.0e-6)
RHS_200 = (28.4e-4, 1459e-8, 497e-8, 146e-6, 99.4e-6)  # 200 x 100 x 5, cold formed


@pytest.mark.parametrize(
    ("text", "rolled"),
    [
        ("Profile,h (mm),b (mm),tw (mm),tf (mm),Mass (kg/m)\nIPE 200,200,100,5.6,8.5,22.4", IPE_200),
        ("Profil;G kg/m;h;b;s;t;r;d\nIPE 200;22,4;200;100;5,6;8,5;12;159", IPE_200),
        ("Name,d,bf,Web thickness,Flange thickness\nMain,200,100,5.6,8.5", IPE_200),
        ("Section,Dimensions (cm),,,,Weight\n,h,b,tw,tf,kg/m\nIPE200,20,10,0.56,0.85,22.4", IPE_200),
        ("Name,h,b,Ix (10^6 mm^4),Iy (cm4),tw,tf\nIPE 200,200,100,19.43,142,5.6,8.5", IPE_200),
        ("Name,h,b,tw,tf,r\nUPE 200,200,80,6,11,13", UPE_200),
        ("Name,Type,h,b,tw,tf,Mass\nUPN 200,U,200,75,8.5,11.5,25.3", UPN_200),
        ("Name,h,b,Wall thk (mm),Mass\nRHS 200,200,100,5,22.3", RHS_200),
        ("Name,Shape,h,b,tw,tf,Mass\nWelded,box,200,100,5,5,22.3", RHS_200),
        ("Hollow sections\nSize,kg/m,Price (£/m)\n200 x 100 x 5,22.3,£41.20", RHS_200),
        ("Designation,Thickness,Weight\n,mm,kg/m\n200 x 100,5.0,22.3", RHS_200),
    ],
)
def test_published_sections_are_read_near_their_rolled_values_and_not_above(text, rolled):
    catalogue = read(text)
    profile = catalogue.sections[0].profile
    found = (profile.area, profile.inertia_y, profile.inertia_z, profile.modulus_y, profile.modulus_z)
    assert all(0.9 < ours / theirs < 1.01 for ours, theirs in zip(found, rolled, strict=True))
    assert not catalogue.warnings


def test_merged_cells_captions_and_currencies():
    catalogue = read(
        "Stock list S235\n"
        "Section,Outside diameter D,Wall thickness,Price\n"
        ",mm,mm,$\n"
        "Round tubes,,,\n"
        "CHS 48.3,48.3,3.2,$12.50\n"
        ",,4,15 USD\n"
        'CHS 114.3,114.3,5,"$1,040.00"\n'
        ",,6.3,POA\n"
        "Prices without tax,,,\n"
    )
    sections = catalogue.sections
    assert [s.name for s in sections] == ["CHS 48.3 x 3.2", "CHS 48.3 x 4", "CHS 114.3 x 5", "CHS 114.3 x 6.3"]
    assert sections[3].profile.area == pytest.approx(circle(0.1143, 0.0063).area)
    assert [s.price for s in sections] == pytest.approx([12.5, 15, 1040, 1040 * sections[3].mass / sections[2].mass])
    assert {s.material.strength for s in sections} == {235e6}
    assert not catalogue.warnings


@pytest.mark.parametrize(
    "text",
    [
        "Grade;Thickness (mm);Width (mm);Price (€/m)\nC16;47;150;3,20 €\n;;200;4,- €",
        "Sawn softwood C16\nSize,Price\n47 x 150,3.2\n47 x 200,4",
        "Name,Width,Height,Price\nC16 47x150,47,150,3.2\nC16 47x200,47,200,4",
        "Material,Strength class,b,h,Price\nSpruce,C16,47,150,3.2\n,,,200,4",
    ],
)
def test_timber_lists(text):
    last = read(text).sections[-1]
    assert vars(last.profile) == pytest.approx(vars(rectangle(0.047, 0.2)))
    assert (last.material.strength, last.price) == pytest.approx((14e6 * 16 / 24, 4))


def test_an_empty_cell_is_never_the_stronger_choice():
    rows = read("Name,Diameter,Wall,fy,E (GPa)\nA,60,3,420,190\nB,70,3,235,\nC,80,3,,200").sections
    assert (rows[2].material.strength, rows[1].material.modulus) == (235e6, 190e9)
    assert read("Name,Material,b,h\nA,timber,80,200\nB,,80,240").sections[1].material == MATERIALS["timber"]
    assert "weaker" in read("Name,Material,D,t\nA,aluminium,60,3\nB,steel,70,3\nC,,80,3").warnings[0]
    assert "solid steel" in read("Name,Width,Height\nJoist,80,200").warnings[0]
    assert read("Name,h,b,t\nChannel,100,50,4\n,120,60,4").sections[1].profile.channel
    assert read("Name,Diameter,Wall\nRod 20,20,").sections[0].profile == circle(0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,h,b,Gauge,Mass\nA,200,100,5,22.3", "row 2: its mass is 22.3 kg/m, but .* 157"),
        ("Name,h,b,Gauge\nRHS 200,200,100,5", "row 2: .*tube without a wall"),
        ("Name,Diameter,Wall\nA,60,3\nB,70,", "row 3: its wall is empty"),
        ("Name,h,b,tw,tf\nIPE 200,200,100,5.6,", "row 2: .*h, b, tw and tf"),
        ("Name,h,b,t\nIPE 200,200,100,8.5", "row 2: .*h, b, tw and tf"),
        ("Name,h,b,t\nRHS 100,100,50,4\nRHS 120,120,,4", "row 3: .*both Width and Height"),
        ("Name,h,b,t\nL 100x100,100,100,10", "row 2: .*angle"),
        ("Name,Material,b,h\nA,,80,200\nB,timber,80,240", "row 2: its material is empty"),
        ("Name,Grade,D,t\nA,A36,60,3", 'row 2: the grade "A36"'),
        ("Name,Material,D,t\nA,stainless steel,60,3", 'row 2: the material "stainless steel"'),
        ("Name,h,b,tw,tf,Iz (cm4)\nIPE 200,200,100,5.6,8.5,1943", "row 2: its Iz is 13.7 times"),
    ],
)
def test_a_row_that_may_be_weaker_than_it_looks_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
