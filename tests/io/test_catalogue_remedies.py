"""Each remedy that a reader offers, followed to the right orbit."""

# ruff: noqa: F811

import bz2
import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxsec.errors import InputError
from tests.io.test_catalogue_files import AU_KM, ELEMENTS, VECTORS, read  # noqa: F401
from tests.io.test_catalogue_formats import OEF, ORBIT, ROW, SIX
from tests.io.test_catalogue_statements import EPOCH, RECORD, written

HEAD, BODY = f"{SIX},epoch", f"{ROW},{EPOCH}"
GOOD = f"{HEAD}\n{BODY}\n"
RADIANS = ",".join(map(str, [*ORBIT[:2], *np.radians(ORBIT[2:]), EPOCH]))
IN_KM = GOOD.replace("64.5", str(64.5 * AU_KM))
AT_ZERO = GOOD.replace("350.5", "0")
# At perihelion on its epoch.
COMET = GOOD.replace("M", "tp").replace("350.5", str(EPOCH))
OLD = GOOD.replace(str(EPOCH), "2445000.5")
STATE = f"x (au),y,z,vx,vy,vz\n{ROW}"
NAMED = f"name,{HEAD}\nКлён,{BODY}"
ECSV, SUN = written("ascii.ecsv"), {"centre": "sun", "units": "au"}
pytestmark = pytest.mark.filterwarnings("error")


def swap(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.fixture
def follow(read):
    """The first file and options draw these words, and the second give what `right` holds."""

    def follow(content, options, words, mended, new_options, right):
        try:
            message = " ".join(read(content, **options).problems)
        except (InputError, UserWarning) as error:
            message = str(error)
        assert words in message
        found, right = read(mended, **new_options), read(right)
        assert not any(found.problems)
        assert_allclose(found.values[0], right.values[0], rtol=1e-12)
        assert_allclose(found.epochs[0], right.epochs[0], rtol=0, atol=1e-8)

    return follow


# The file, its options, the remedy in the message's words, and the orbit as a plain table.
# HEADER is "size". After "→" stands the option, where the words do not spell it out.
OPTIONS = [
    (swap(GOOD, "M", "size"), {}, "--columns M=HEADER", GOOD),
    (swap(GOOD, "M", "size"), {}, "--columns M=0", AT_ZERO),
    (f"inc,{swap(HEAD, ',i,', ',incl,')}\n3,{BODY}", {}, "--columns i= → --columns i=incl", GOOD),
    (
        swap(GOOD, "node,peri", "OMEGA,Omega"),
        {},
        "node=HEADER → --columns node=OMEGA,peri=Omega",
        GOOD,
    ),
    (f"m,a,e,i,Omega,omega,epoch\n1,{swap(BODY, ',350.5', '')}", {}, "--columns M=0", AT_ZERO),
    (BODY, {}, f"--columns {SIX} → --columns {HEAD}", GOOD),
    (
        "a,e\n1,2",
        {"columns": SIX},
        "check the list → --columns a,e,i=0,node=0,peri=0,M=0",
        f"{SIX}\n1,2,0,0,0,0",
    ),
    (
        swap(GOOD, SIX, "A1,E1,I1,N1,P1,M1"),
        {},
        "a=HEADER,e=HEADER → --columns a=A1,e=E1,i=I1,node=N1,peri=P1,M=M1",
        GOOD,
    ),
    (swap(GOOD, "a,", "size,"), {"columns": "size=a"}, "KEY=HEADER → --columns a=size", GOOD),
    (swap(GOOD, "a,", "size,"), {"columns": "a=big"}, "among 'size' → --columns a=size", GOOD),
    (
        GOOD,
        {"columns": "a=1,e=0,i=0,node=0,peri=0,M=0,epoch="},
        "name at least one → --columns a=a",
        GOOD,
    ),
    (f"status,node_rate,peri_rate,{HEAD}\nx,1,1,{BODY}", {}, "--columns a=a", GOOD),
    (swap(GOOD, str(EPOCH), "45000"), {}, "--columns mjd=epoch", OLD),
    (f"{SIX}\n{ROW}", {"columns": "epoch=45000"}, "--columns mjd=45000", OLD),
    (
        swap(COMET, f"{EPOCH},{EPOCH}", "45000,2445000.5"),
        SUN,
        "--columns tp_mjd=tp",
        swap(OLD, "350.5", "0"),
    ),
    (
        swap(COMET, "epoch", "H", str(EPOCH), "2025-01-01"),
        SUN,
        "--columns epoch=2025-01-01",
        swap(AT_ZERO, str(EPOCH), "2460676.5"),
    ),
    (COMET, {"units": "au"}, "--centre (sun or → --centre sun", AT_ZERO),
    (COMET, {"centre": "sun"}, "--units (au or → --units au", AT_ZERO),
    (STATE, {}, "--units, such as au-d → --units au-d", swap(STATE, " (au)", "")),
    (f"# Lengths in km\n{IN_KM}", {}, "--units km-s", GOOD),
    (f"{HEAD}\n{RADIANS}", {}, "--angles rad", GOOD),
    (f"# Angles in radians\n{HEAD}\n{RADIANS}", {}, "--angles rad", GOOD),
    (f"# Rates in rad\n{GOOD}", {}, "--angles deg", GOOD),
    (swap(GOOD, ",i,", ",i (arcmin),", "24.5", "1470"), {}, "--angles → --angles deg", GOOD),
    ("a;e;i;node;peri;M\n1,234;0;9;9;9;9", {}, "--decimal point", f"{SIX}\n1234,0,9,9,9,9"),
    (NAMED.encode("cp1251"), {}, "--encoding, such as cp1251 → --encoding cp1251", GOOD),
    (NAMED.encode("cp1251"), {"encoding": "utf-8"}, "another --encoding → --encoding cp1251", GOOD),
    (GOOD.encode("utf-32-le"), {}, "check --encoding → --encoding utf-32-le", GOOD),
    (
        GOOD.encode("utf-16-le"),
        {"encoding": "utf-16"},
        "check --encoding → --encoding utf-16-le",
        GOOD,
    ),
    (GOOD, {"encoding": "odd"}, "try utf-8 → --encoding utf-8", GOOD),
    (GOOD, {"centre": "odd"}, "give sun → --centre sun", GOOD),
    (GOOD, {"angles": "odd"}, "give deg → --angles deg", GOOD),
    (GOOD, {"decimal": "odd"}, "give point → --decimal point", GOOD),
    (IN_KM, {"units": "odd"}, "or km-s → --units km-s", GOOD),
]


@pytest.mark.parametrize(
    ("content", "options", "remedy", "right"), OPTIONS, ids=range(len(OPTIONS))
)
def test_an_option_to_give(follow, content, options, remedy, right):
    words, _, option = remedy.partition(" → ")
    flag, value = (option or words.replace("HEADER", "size")).split()
    follow(content, options, words, content, options | {flag[2:]: value}, right)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (ELEMENTS, {"centre": "barycentre"}),
        (ELEMENTS, {"units": "au"}),
        (ELEMENTS, {"angles": "rad"}),
        (ELEMENTS, {"decimal": "comma"}),
        (ELEMENTS.encode("utf-16"), {"encoding": "cp1252"}),
    ],
    ids=range(5),
)
def test_an_option_to_drop(follow, content, option):
    follow(content, option, ": drop ", content, {}, ELEMENTS)


SORCHA = f"FORMAT,{HEAD}\nKEP,{BODY}\n"
# A good file, the fault that is put into it, and the words that ask to undo just that.
EDITS = [
    (GOOD, "a,", "a (furlong),", "write it in au"),
    (GOOD, ",e,", ",e (2),", "no unit in the header"),
    (GOOD, "epoch", "epoch (yr)", "write it in JD"),
    (GOOD, "node,peri", "omega,omega", "call them node and peri"),
    (f"H,{HEAD}\n3,{BODY}", "H,", "inc,", "rename one"),
    (swap(STATE, "vx", "vx (au/d)"), " (au/d)", "", "add it to the header"),
    (swap(GOOD, str(EPOCH), "2020-02-01"), "2020-02-01", "01/02/2020", "write YYYY-MM-DD"),
    (GOOD, str(EPOCH), "soon", "write a Julian date"),
    (GOOD, str(EPOCH), "2020.4", "write one or YYYY-MM-DD"),
    (swap(GOOD, "epoch", "mjd", str(EPOCH), "59000"), "59000", str(EPOCH), "subtract 2400000.5"),
    (NAMED, "Клён", "Total", "rename the object"),
    (GOOD, BODY, "", "add a row"),
    (GOOD, HEAD, "", "add one"),
    (swap(GOOD, "a,", "a (au),"), f"\n{BODY}", f"\nau,,deg\n{BODY}", "write them in the header"),
    (GOOD, f"{BODY}\n", f"{BODY}\na,e,i,peri,node,M\n{ROW}", "save it apart"),
    (SORCHA, f"{BODY}\n", f"{BODY}\nBKEP,{BODY}", "save the row apart"),
    (f"origin,{HEAD}\nSun,{BODY}\n", f"{BODY}\n", f"{BODY}\nSSB,{BODY}", "save each apart"),
    (json.dumps([RECORD]), "}]", "", "mend it"),
    (ECSV, "\n64.5 ", "\nmany ", "mend it"),
    (OEF, "ECLM J2000", "ECLM B1950", "give orbits in ECLM J2000"),
    (OEF, "'KEP'", "'ATT'", "give KEP"),
    (VECTORS, "Sun (10)", "Mars (499)", "centre of the Sun"),
    (VECTORS, "GEOMETRIC", "APPARENT", "ask for geometric"),
    (swap(VECTORS, "Ecliptic of J2000.0", "ICRF"), "ICRF", "FK4", "ask for ICRF"),
    (VECTORS, "AU-D", "PC-Y", "ask for AU-D"),
    (VECTORS, " VX, VY, VZ,", "", "VEC_TABLE=2"),
    (VECTORS, "Output units", "", "save the whole output"),
    (VECTORS, "$$SOE", "", "ask it for a table"),
    (VECTORS, "$$EOE", f"$$EOE\n{ELEMENTS}", "save it apart"),
    (ELEMENTS, "km^3/s^2", "", "save the output unchanged"),
]


@pytest.mark.parametrize(("good", "old", "new", "words"), EDITS, ids=range(len(EDITS)))
def test_an_edit_to_make(follow, good, old, new, words):
    follow(swap(good, old, new), {}, words, good, {}, good)


FITS, VOTABLE = written("fits"), written("votable")
TABLE = VOTABLE[VOTABLE.index(b"<TABLE") : VOTABLE.index(b"</RESOURCE")]
# A file that is refused, the words, and the file that they ask for.
FILES = [
    (b"", "give one with orbits", GOOD),
    (bytes(range(256)), "save the table as CSV", GOOD),
    (b"PK\x03\x04", "save it as CSV", GOOD),
    (b"7z\xbc\xaf", "unpack it", GOOD),
    (b'{"data": []}', "save the orbits as CSV", GOOD),
    (f"status,resonance,left_at,{HEAD}\nx,,,{BODY}", "the file that it was made from", GOOD),
    (gzip.compress(GOOD.encode())[:-9], "fetch it again", gzip.compress(GOOD.encode())),
    (b"BZh9 and then noise", "fetch it again", bz2.compress(GOOD.encode())),
    (FITS[:5780], "write it again", FITS),
    (FITS[:2880], "give one with a table", FITS),
    (VOTABLE.replace(TABLE, TABLE * 2), "save each apart", VOTABLE),
    (b'<VOTABLE><STREAM href="data"/></VOTABLE>', "with the data inside", VOTABLE),
]


@pytest.mark.parametrize(("content", "words", "asked"), FILES, ids=range(len(FILES)))
def test_another_file_to_give(follow, content, words, asked):
    follow(content, {}, words, asked, {}, GOOD)


def test_a_header_to_rename_and_a_cell_to_leave_blank(follow, read):
    twice, option = f"size,{swap(HEAD, 'a,', 'size,')}\n3,{BODY}", {"columns": "a=size"}
    follow(twice, option, "Rename one", twice.replace("size", "D", 1), option, GOOD)
    with pytest.warns(UserWarning, match="leave the cell blank"):
        read(swap(GOOD, "350.5", "-999"))
    assert read(swap(GOOD, "350.5", "")).problems == ["M is missing"]
