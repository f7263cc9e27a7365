import numpy as np
import pytest
from compare import approx
from damage import EDITS, FLIPS, damaged, read_or_refused
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import InputError, has_flag, open_trace
from fetnoise.data._readers import read_spectrum, read_sweep

DC = "DC transfer characteristic"
NOISE = "Noise Spectral Density - (V/Hz½ or A/Hz½)"
GATE = [0.0, 0.3, 0.6, 0.9]
CURRENT = np.array([1e-9, 1e-7, 1e-6, 3e-6])


def raw_file(plot, vectors, options="", encoding="utf-16-le", binary=True):
    kinds = {"f": "frequency", "t": "time", "g": "gain", "I": "device_current"}
    columns = [np.array(each, float) for each in vectors.values()]
    header = (
        f"Title: * C:\\a.asc\nDate: Mon Jan 01 10:00:00 2024\nPlotname: {plot}\n"
        f"Flags: real forward {options}\nNo. Variables: {len(columns)}\n"
        f"No. Points: {len(columns[0]):12}\nOffset:   0.0000000000000000e+000\n"
        "Command: Linear Technology Corporation LTspice XVII\nVariables:\n"
    )
    for number, name in enumerate(vectors):
        header += f"\t{number}\t{name}\t{kinds.get(name[0], 'voltage')}\n"
    if not binary:
        rows = enumerate(zip(*columns, strict=True))
        values = "".join(f"{n}\t" + "".join(f"\t{x:.15e}\n" for x in row) for n, row in rows)
        return f"{header}Values:\n{values}".encode(encoding)
    columns[1:] = [each.astype("<f8" if "double" in options else "<f4") for each in columns[1:]]
    pieces = columns if "fastaccess" in options else sum(zip(*columns, strict=True), ())
    return f"{header}Binary:\n".encode(encoding) + b"".join(each.tobytes() for each in pieces)


@given(
    st.lists(st.floats(1e-15, 1.0), min_size=4, max_size=4),
    st.sampled_from(["", "double", "fastaccess", "double fastaccess"]),
    st.sampled_from(["utf-16-le", "utf-16", "cp1252"]),
    st.booleans(),
    st.integers(6, 40),
)
def test_a_sweep_comes_back_or_is_cut_off(write, currents, options, encoding, binary, lost):
    vectors = {"vgs": GATE, "V(g)": GATE, "V(d)": [0.05] * 4, "Id(M1)": currents, "I(Vd)": GATE}
    content = raw_file(DC, vectors, options, encoding, binary)
    sweep = read_sweep(write(content))
    assert list(sweep.drain_current) == approx(currents, rel=1e-7)
    assert (list(sweep.gate_voltage), sweep.drain_voltage_v, sweep.flags) == (GATE, 0.05, ())
    with pytest.raises(InputError, match=r"cut off|damaged"):
        read_sweep(write(content[:-lost]))


def test_a_source_of_any_name_is_the_gate_unless_it_sweeps_the_drain(write):
    sweep = read_sweep(write(raw_file(DC, {"V1": GATE, "Id(M1)": CURRENT})))
    assert has_flag(sweep.flags, "assumed_column")
    with pytest.raises(InputError):
        read_sweep(write(raw_file(DC, {"V1": GATE, "V(d)": GATE, "Id(M1)": CURRENT})))


def test_steps_are_chosen_by_their_bias(write):
    vectors = {"vg": GATE * 2, "V(d)": [0.05] * 4 + [1] * 4, "Id(M1)": [*CURRENT, *CURRENT * 9]}
    sweep = read_sweep(write(raw_file(DC, vectors, "stepped")), vd=0.05)
    assert (list(sweep.drain_current), sweep.flags) == (approx(list(CURRENT)), ())


@pytest.mark.parametrize("binary", [True, False])
def test_noise_is_an_amplitude_and_steps_stay_apart(write, binary):
    vectors = {
        "frequency": [1, 10, 100] * 2,
        "gain": [5] * 6,
        "V(r1)": [1e-9] * 6,
        "V(onoise)": [2e-9] * 3 + [3e-9] * 3,
    }
    path = write(raw_file(NOISE, vectors, "log stepped", binary=binary))
    with pytest.raises(InputError, match=r"several spectra \(#1, #2\)"):
        read_spectrum(path)
    spectrum = read_spectrum(f"{path}#2")
    assert (list(spectrum.density), spectrum.quantity) == (approx([9e-18] * 3), "sv")


@pytest.mark.parametrize("reader", [read_spectrum, lambda path: open_trace(path).__enter__()])
def test_a_transient_is_named(write, reader):
    with pytest.raises(InputError, match=r"LTspice.*\.wave"):
        reader(write(raw_file("Transient Analysis", {"time": GATE, "V(d)": GATE})))


@pytest.mark.parametrize("encoding", ["utf-16-le", "cp1252"])
@given(EDITS | FLIPS, st.booleans())
def test_damage(write, encoding, edits, binary):
    content = raw_file(DC, {"vg": GATE, "Id(M1)": CURRENT}, "stepped", encoding, binary)
    sweep = read_or_refused(read_sweep, write(damaged(content, edits)))
    assert sweep is None or np.isfinite(sweep.drain_current).all()
