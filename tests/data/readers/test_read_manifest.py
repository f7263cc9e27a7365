import csv
import io

import pandas as pd
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import InputError, Spectrum, Sweep
from fetnoise.data._readers import ManifestRow, read_manifest, read_measurement

NAMES = st.sampled_from(["007", "NA", "=1+1", "a/b", "#3", "1e3"]) | st.text(
    'ab1,;|" µ', min_size=1
).map(str.strip).filter(bool)


@given(
    devices=st.lists(st.tuples(NAMES, st.floats(0.01, 1e4)), min_size=1, max_size=5),
    dialect=st.sampled_from([",.", ";,", "\t.", "\t,"]),
)
def test_names_and_sizes_come_back(write, devices, dialect):
    text = io.StringIO()
    table = csv.writer(text, delimiter=dialect[0])
    table.writerow(["File", "Device", "Width (µm)", "notes"])
    for name, width in devices:
        table.writerow(["a.csv", name, f"{width:.17e}".replace(".", dialect[1]), ""])
    rows = read_manifest(write(text.getvalue()))
    assert [(row.device, row.width_um) for row in rows] == devices


def test_titles_comments_units_and_slashes(write):
    path = write(
        "Lot 7\n\nfile,device,polarity,length_um,drain_current_a\n,,,µm,A\n"
        "#old.csv,a,n,1,1\nrun\\a.csv,a,PMOS,130 nm,-2u\nrun/b.csv,b\n"
    )
    first, second = read_manifest(path)
    assert (first.file, first.polarity, first.line) == (path.parent / "run" / "a.csv", "p", 6)
    assert (first.length_um, first.drain_current_a) == approx((0.13, -2e-6))
    assert second == ManifestRow(file=path.parent / "run" / "b.csv", device="b", line=7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,device,widht_um\na,b,1\n", "line 1: .*'widht_um'.*width_um"),
        ("file,device,temperature_c\na,b,27\n", "temperature_k"),
        ("file,device,W\na,b,1\n", "width_um"),
        ("file,polarity\na,n\n", "needs a column device"),
        ("file,device,width_um\na,b,-1\n", "line 2: width_um '-1' must be positive"),
        ("file,device,width_um\na,b,inf\n", "not a number"),
        ("file,device,width_um\na,b,1e-5\n", "metres"),
        ("file;device;width_um\na;b;1,250\n", "thousands"),
        ("file,device,width_um\na,b,1,5\n", "4 cells"),
        ("file,device,temperature_k\na,b,80 F\n", "unit"),
        ("file,device,polarity\na,b,x\n", "neither n nor p"),
        ("file,device,units\na,b,V/Hz\n", "not a unit"),
        ("file,device\na,\n", "device is blank"),
        ("file,device,averages\na,b,1\nc,d", "line 3: .*cut off"),
        ("file,device\n", "no files"),
        ("Vg,Id\n1,2\n", "no manifest"),
    ],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_manifest(write(text))


def test_hints_reach_the_reader(write):
    path = write("1 2\n2 3\n")
    row = ManifestRow(file=path, device="a", units="nV/rtHz", quantity="svg", averages=5)
    spectrum = read_measurement(row)
    assert list(spectrum.density * 1e18) == approx([4, 9])
    assert (spectrum.quantity, list(spectrum.averages)) == ("svg", [5, 5])


def test_the_simulated_campaign(field_data):
    path = field_data / "ngspice-sky130" / "manifest.csv"
    for row, peer in zip(read_manifest(path), pd.read_csv(path).itertuples(), strict=True):
        assert (row.device, row.width_um) == (peer.device, peer.width_um)
        record = read_measurement(row)
        if peer.file.endswith("_iv.csv"):
            assert isinstance(record, Sweep)
            assert record.drain_voltage_v == peer.drain_voltage_v
        else:
            assert isinstance(record, Spectrum)
            assert row.drain_current_a == approx(peer.drain_current_a)
            assert set(record.averages) == {peer.averages}


@pytest.mark.parametrize("sign", ["\u2028", "\x85"])
def test_a_unicode_line_separator_ends_rows_only_where_nothing_else_does(write, sign):
    (row,) = read_manifest(write(f"file,device,width_um\na.csv,left{sign}right,4\n"))
    assert (row.device, row.width_um) == (f"left{sign}right", 4)
    rows = read_manifest(write(f"file,device{sign}a.csv,a{sign}b.csv,b\n"))
    assert [row.device for row in rows] == ["a", "b"]


@pytest.mark.parametrize("own", ["10kHz,2,n,3", "1 Hz to 1 kHz,slow,NMOS,A to C"])
def test_a_labs_own_columns_that_have_our_names_do_no_harm(write, own):
    write("Frequency (Hz),Sid (A^2/Hz)\n10,4e-20\n20,2e-20\n", "own.csv")
    listed = f"file,device,bandwidth,rate,channel,columns\nown.csv,M1,{own}\n"
    (row,) = read_manifest(write(listed, "own-manifest.csv"))
    assert list(read_measurement(row).density) == [4e-20, 2e-20]
