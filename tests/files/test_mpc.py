"""Records written for these tests, after the MPC's descriptions of its two formats."""

import pytest
from astropy.table import Table
from support import dms

from astropy_melpomene import MelpomeneError, MelpomeneWarning, files

RECORD = "00018         C2023 11 06.25000 03 02 10.55 -00 30 12.1           8.2 V      568"
KEYWORDS = "permID|mode|stn|obsTime|ra|dec\n"
ROW = "18|CCD|568|2023-11-06T06:00:00Z|45.5|-0.5\n"


def test_an_80_column_record(saved):
    (row,) = Table.read(saved(f"COD 568\nOBS A. Name\n{RECORD}\n"), format="mpc80")
    assert (row["time"].iso, row["object"], row["site"]) == (
        "2023-11-06 06:00:00.000",
        "(18)",
        "568",
    )
    assert (row["ra"], row["dec"]) == pytest.approx((15 * dms(3, 2, 10.55), -dms(0, 30, 12.1)))
    assert row["magnitude"] == 8.2


def test_an_early_record_in_decimal_minutes(saved):
    line = f"{'00018         A1852 06 24.9     18 11.5     -08 16':<77}007"
    (row,) = files.read_observations(saved(line))
    assert (row["ra"].value, row["dec"].value) == pytest.approx((272.875, -8 - 16 / 60))


@pytest.mark.parametrize(
    ("packed", "name"),
    [
        ("A0345", "(100345)"),
        ("~0000", "(620000)"),
        ("     J95X00A", "1995 XA"),
        ("     K07Tf8A", "2007 TA418"),
    ],
)
def test_packed_designations(saved, packed, name):
    assert files.read_observations(saved(packed.ljust(12) + RECORD[12:]))["object"][0] == name


def test_a_roving_observer(saved):
    second = f"{'00018         v2023 11 06.25000 1 283.615400 +42.458000   457':<77}247"
    path = saved(f"{RECORD[:14]}V{RECORD[15:77]}247\n{second}")
    assert list(files.read_observations(path)["site"]) == ["283.6154000,42.4580000,457.0"]


def test_radar_is_left_out_aloud(saved):
    with pytest.warns(MelpomeneWarning, match="1 radar lines, from line 2"):
        assert len(files.read_observations(saved(f"{RECORD}\n{RECORD[:14]}R{RECORD[15:]}"))) == 1


def test_ades_blocks_have_their_own_keywords(saved):
    second = "# observatory\nstn|obsTime|raStar|decStar|deltaRA|deltaDec\n"
    second += "275|2023-11-07T00:00:00Z|10|60|18|-36"
    table = Table.read(saved(KEYWORDS + ROW + second), format="ades")
    assert list(table["ra"]) == pytest.approx([45.5, 10.01])
    assert list(table["dec"]) == pytest.approx([-0.5, 59.99])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{RECORD}\n{RECORD[:69]}", "line 2: the record has 69 columns"),
        (
            f"{RECORD}\n{RECORD.replace('11 06', '11 31')}",
            "line 2: day is out of range|line 2: day 31",
        ),
        (f"{RECORD}\n{RECORD.replace('C2023', 'S2023')}", "line 2: the file ends before"),
        (f"{RECORD}\n{RECORD.replace('C2023', 's2023')}", "line 2: a second line"),
        (
            f"{RECORD}\n{RECORD.replace('02 10', '62 10')}",
            "line 2: RA '03 62 10.55' has impossible",
        ),
        (f"{RECORD}\nand so on", "line 2: the record has 9 columns"),
        (KEYWORDS + ROW + ROW[:20], "line 3: 4 fields under 6 keywords"),
        (KEYWORDS + ROW.replace("-0.5", "95"), "line 2: Dec '95'"),
    ],
)
def test_faults_name_their_line(saved, text, message):
    with pytest.raises(MelpomeneError, match=message):
        files.read_observations(saved(text))


@pytest.mark.parametrize(
    ("observer", "site"),
    [
        ("WGS84|399|90|0|100", "90.0000000,0.0000000,100.0"),
        ("ITRF|399|0|6378.237|0", "90.0000000,0.0000000,100.0"),
    ],
)
def test_ades_roving_observers(saved, observer, site):
    text = f"{KEYWORDS.strip()}|sys|ctr|pos1|pos2|pos3\n{ROW.strip()}|{observer}"
    assert files.read_observations(saved(text))["site"][0] == site
    with pytest.raises(MelpomeneError, match="line 2: the centre '301' is not supported"):
        files.read_observations(saved(text.replace("399", "301")))
