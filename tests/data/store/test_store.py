import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import (
    Analysis,
    Device,
    Estimate,
    InputError,
    Journal,
    Point,
    Provenance,
    Spectrum,
    Store,
    Trace,
    add_analysis,
    write_store,
)


def spectrum(bins, quantity="sid"):
    return Spectrum(np.arange(1.0, bins + 1), np.linspace(-1, 1, bins), quantity, flags=("a: b",))


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "a.h5"
    write_store(
        path, Provenance(plan="x = 1"), [Device(name="d"), Point(device=0, spectrum=spectrum(9))]
    )
    return path


def test_rows_with_and_without_records_line_up_across_batches(tmp_path):
    points = [Point(flags=("bias_unreachable: no",)) for _ in range(300)]
    points += [Point(device=7, spectrum=spectrum(5), transconductance_s=Estimate(2e-6, 1e-9, "S"))]
    points += [Point(spectrum=spectrum(3, "svg"), trace=Trace(np.ones(4), 10.0)), Point()]
    write_store(tmp_path / "a.h5", Provenance(), points)
    with Store(tmp_path / "a.h5") as opened:
        blank, first, second, last = opened.points(range(299, 303), skip=())
    assert (blank.spectrum, blank.device, blank.flags) == (None, None, points[0].flags)
    assert (first.device, first.transconductance_s, first.trace) == (
        7,
        points[300].transconductance_s,
        None,
    )
    np.testing.assert_array_equal(first.spectrum.density, points[300].spectrum.density)
    assert (second.spectrum.unit, len(second.spectrum.density), second.trace.rate) == (
        "V^2/Hz",
        3,
        10,
    )
    assert (last.spectrum, last.trace) == (None, None)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1))
def test_any_name_stays_text(tmp_path_factory, name):
    path = tmp_path_factory.mktemp("names") / "a.h5"
    write_store(path, Provenance(), [Device(name=name)])
    add_analysis(path, Analysis(name=name))
    with Store(path) as opened:
        assert opened.devices()[0].name == opened.analysis(name).name == name


def test_earlier_analyses_are_kept_and_a_name_is_not_reused(store):
    add_analysis(store, Analysis(flags=("first: 1",)))
    add_analysis(store, Analysis(name="narrow"))
    with pytest.raises(InputError, match="has an analysis named 'narrow'"):
        add_analysis(store, Analysis(name="narrow"))
    with Store(store) as opened:
        assert opened.analysis().name == "narrow"
        assert opened.analysis("analysis-1").flags == ("first: 1",)


def newer(file):
    file.attrs["format_version"] = 99


def foreign(file):
    del file.attrs["format"]


def huge(file):
    file["points"].attrs["rows"] = 10**12


def huge_spectrum(file):
    file["points/spectrum/density_stop"][0] = 10**8
    file["points/spectrum/density"].resize((10**8,))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (newer, "upgrade fetnoise"),
        (foreign, "not a fetnoise store"),
        (huge, "limit"),
        (huge_spectrum, "more values"),
    ],
)
def test_a_store_that_cannot_be_read_says_why(store, damage, cause):
    with h5py.File(store, "r+") as file:
        damage(file)
    with pytest.raises(InputError, match=cause), Store(store) as opened:
        opened.points()


@pytest.mark.parametrize("share", [0.0, 0.001, 0.5, 0.99])
def test_a_cut_off_store_gets_one_line(store, share):
    whole = store.read_bytes()
    store.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=r"cut off|not a fetnoise store") as error, Store(store):
        pass
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_a_store_cannot_point_at_another_file(store, tmp_path, way):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["secret"] = np.arange(9.0)
    with h5py.File(store, "r+") as file:
        group = file["points/spectrum"]
        del group["density"]
        if way == "link":
            group["density"] = h5py.ExternalLink(other, "secret")
        elif way == "storage":
            group.create_dataset("density", (9,), float, external=[(other, 0, 72)])
        else:
            layout = h5py.VirtualLayout((9,), float)
            layout[:] = h5py.VirtualSource(other, "secret", (9,))
            group.create_virtual_dataset("density", layout)
    with pytest.raises(InputError, match="links are not followed"), Store(store) as opened:
        opened.points()


def test_a_journal_with_a_step_missing_is_refused(tmp_path):
    journal = Journal(tmp_path / "run.h5")
    journal.start(Provenance())
    for name in "abc":
        journal.append([Device(name=name)])
    (journal.folder / "000002.h5").unlink()
    with pytest.raises(InputError, match=r"000002\.h5 is missing"):
        journal.finished()
    (journal.folder / "000003.h5").unlink()
    assert journal.finished() == 1
