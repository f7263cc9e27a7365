import io
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from compare import approx
from damage import EDITS, FLIPS, damaged, read_or_refused
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fetnoise.data import InputError, open_trace
from fetnoise.data._readers import read_spectrum, read_sweep
from fetnoise.data._readers._mat_file import read_variables

GATE, CURRENT = np.array([0, 0.5, 1, 1.5]), np.array([1.0, 2, 4, 8])


def mat(variables, **options):
    content = io.BytesIO()
    scipy.io.savemat(content, variables, **options)
    # The header's text holds the time of writing.
    return b"MATLAB 5.0 MAT-file".ljust(116) + content.getvalue()[116:]


@given(
    st.lists(st.floats(1e-3, 1e3), min_size=3, max_size=6),
    st.sampled_from([{"units": "nV/rtHz"}, {"asd_unit": "nV/rtHz"}, {"units": {"asd": "nV/rtHz"}}]),
    st.sampled_from(["row", "column"]),
    st.booleans(),
)
def test_a_spectrum_comes_back(write, levels, units, shape, in_structure):
    variables = {"asd": levels, "f": np.arange(len(levels)) + 1, "note": "die 7", **units}
    content = mat({"run": variables} if in_structure else variables, oned_as=shape)
    spectrum = read_spectrum(write(content))
    assert_allclose(spectrum.density, (np.array(levels) * 1e-9) ** 2)
    assert spectrum.flags == ()


@pytest.mark.parametrize(
    "variables",
    [
        {"Vg": GATE, "Id_uA": CURRENT, "Vd": 0.05},
        {"Vg": GATE, "Id": CURRENT, "current_unit": "uA", "setup": {"Vd": 50, "Vd_unit": "mV"}},
        {"Vg": GATE, "Id_uA": [CURRENT * 9, CURRENT], "Vd": [1, 0.05]},
        {"Vg": GATE, "Id_uA": np.c_[CURRENT, GATE], "Vd": [50, 900], "Vd_unit": "mV"},
        {"data": np.c_[GATE, CURRENT], "columns": ["Vg", "Id"], "units": ["V", "uA"]},
        {
            "a": {"Vg": GATE, "Id_uA": GATE, "Vd": 1},
            "b": {"Vg": GATE, "Id_uA": CURRENT, "Vd": 0.05},
        },
    ],
)
def test_layouts_of_a_sweep(write, variables):
    sweep = read_sweep(write(mat(variables)), vd=0.05)
    assert list(sweep.drain_current * 1e6) == approx(list(CURRENT))
    assert (list(sweep.gate_voltage), sweep.drain_voltage_v, sweep.flags) == (list(GATE), 0.05, ())


@pytest.mark.parametrize("arrays", [{"f": CURRENT, "Sid": CURRENT}, {"x": np.c_[CURRENT, CURRENT]}])
def test_a_unit_that_is_not_understood_is_named(write, arrays):
    with pytest.raises(InputError, match="furlongs"):
        read_spectrum(write(mat({**arrays, "unit": "furlongs"})))


def test_version_7_3(tmp_path):
    path = tmp_path / "new.mat"
    text = np.array([[ord(letter)] for letter in "pA/rtHz"], "u2")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in {"f": CURRENT[None], "noise": CURRENT[None], "unit": text}.items():
            file[f"run/{name}"] = values
            file[f"run/{name}"].attrs["MATLAB_class"] = np.bytes_(
                "char" if values is text else "double"
            )
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:])
    assert_allclose(read_spectrum(path).density, CURRENT**2 * 1e-24)


@pytest.mark.parametrize("name", ["double_6.1_SOL2", "double_7.4_GLNX86", "hdf5_7.4_GLNX86"])
def test_files_that_matlab_wrote(name):
    path = Path(scipy.io.__file__).parent / f"matlab/tests/data/test{name}.mat"
    if not path.exists():
        pytest.skip("this scipy comes without its sample files")
    variables = read_variables(name, path.read_bytes())
    assert_allclose(variables["testdouble",], np.pi / 4 * np.arange(9))


@given(EDITS | FLIPS)
def test_damage(write, edits):
    content = mat({"Vg": GATE, "Id": CURRENT * 1e-6, "run": {"Vd": 1}}, do_compression=True)
    sweep = read_or_refused(read_sweep, write(damaged(content, edits)))
    assert sweep is None or list(sweep.drain_current) == list(CURRENT * 1e-6)


@pytest.mark.parametrize(("place", "byte"), [(145, 8), (176, 0), (176, 200)])
def test_a_false_flag_or_type_is_refused_before_scipy_sees_it(write, place, byte):
    content = bytearray(mat({"Vg": GATE, "Id": CURRENT * 1e-6}))
    content[place] = byte
    with pytest.raises(InputError, match="damaged"):
        read_sweep(write(bytes(content)))
    with pytest.raises(InputError, match="damaged"), open_trace(write(bytes(content))):
        pass
