"""`design --model`, against ngspice on a netlist that is written here."""

import re

import numpy as np
import pytest
from amplifier_process import CARD, measured_store
from compare import approx

import fetnoise
from fetnoise.data import flag_code

NOISE, BAND = 2e-6, (1, 1e4)
N_CARD, P_CARD = (f".model {each}" for each in CARD.split(".model ")[1:])
COMMAND = ("design", "--noise", NOISE, "--band", *BAND)


def wrapped(cards):
    """The subcircuits take µm, and pass no `m=` on."""
    subcircuits = "".join(
        f".subckt {name}_sub d g s b w=1 l=1\nm0 d g s b {name} w={{w}} l={{l}}\n.ends\n"
        for name in ("nfet", "pfet")
        if name in cards
    )
    return f".option scale=1u\n{cards}{subcircuits}"


def binned(limits, cards=CARD):
    return re.sub(r"(fet) (.mos)", rf"\1.1 \2 {limits}", cards)


def louder(cards):
    return re.sub(r"(noi[abc])=(\S+)", lambda m: f"{m[1]}={4 * float(m[2])}", cards)


SECTIONS = f".lib loud\n{wrapped(louder(CARD))}.endl loud\n"
SECTIONS += f".lib tt\n.param vdd=3.3\n{wrapped(CARD)}.endl tt\n"
SUBCIRCUITS = {"section": "tt", "transistor": ["nfet_sub", "pfet_sub"]}


@pytest.fixture(scope="module")
def store(tmp_path_factory, program):
    return measured_store(tmp_path_factory.mktemp("card"), program("ngspice"))


@pytest.fixture
def library(tmp_path):
    def write(text):
        (tmp_path / "kit.lib").write_text(text)
        return tmp_path / "kit.lib"

    return write


@pytest.fixture
def reference(ngspice):
    """The rms noise of a single-ended drive into a shorted output, which needs no feedback."""

    def run(design, cards=CARD):
        pair, _, load, _ = design.transistors
        rail, tail = ("0", "vdd t") if pair.polarity == "p" else ("vdd", "t 0")
        one, two = (f"{x.polarity}fet w={x.width_um}u l={x.length_um}u" for x in (pair, load))
        low, high = design.budget.band_low_hz, design.budget.band_high_hz
        common, out = design.common_mode_v, load.gate_voltage_v + (rail == "vdd") * 2.5
        printed = ngspice(
            f"reference\n{cards}.options gmin=1e-15\nv1 vdd 0 2.5\nva a 0 {common} ac 1\n"
            f"vb b 0 {common}\ni1 {tail} {design.bias_current_a}\nm1 x a t t {one}\n"
            f"m2 y b t t {one}\nm3 x x {rail} {rail} {two}\nm4 y x {rail} {rail} {two}\n"
            f"vy y 0 {out}\nh1 o 0 vy 1meg\n.control\nnoise v(o) va dec 500 {low} {high}\n"
            "print inoise_total\n.endc\n.end\n"
        )
        return float(re.search(r"inoise_total = (\S+)", printed)[1])

    return run


def said(design):
    return {flag_code(each): each for each in design.flags if each.startswith("ngspice_")}


@pytest.mark.parametrize("input_pair", ["p", "n"])
@pytest.mark.parametrize(
    ("text", "choices"), [(CARD, {}), (SECTIONS, SUBCIRCUITS)], ids=["flat", "subcircuits"]
)
def test_both_figures_are_given(text, choices, input_pair, store, library, reference):
    found = fetnoise.design(
        NOISE, BAND, store=store, input_pair=input_pair, model=library(text), **choices
    )
    assert found.check.noise_v == approx(reference(found), rel=0.01)
    quiet = re.sub(r"(noi[abc])=\S+", r"\1=0", CARD)
    assert found.check.thermal_noise_v == approx(reference(found, quiet), rel=0.01)
    assert found.check.ratio.value == approx(found.check.noise_v / found.noise_v.value)
    assert found.check.input_transistor.startswith(f"{input_pair}fet")
    assert not said(found)


def test_a_size_beyond_the_bins_is_built_from_parts(store, library, reference, ngspice, tmp_path):
    # Without `wint` and `lint`, the parts have the area of the whole.
    cards = re.sub(r"[lw]int=\S+", "", CARD)
    text = f".lib tt\n{wrapped(binned('wmin=1u wmax=100u lmin=1u lmax=20u', cards))}.endl tt\n"
    netlist = tmp_path / "a.cir"
    found = fetnoise.design(
        NOISE, BAND, store=store, model=library(text), netlist=netlist, **SUBCIRCUITS
    )
    pair, _, load, _ = found.transistors
    assert pair.width_um > 100
    assert load.length_um > 20
    assert set(said(found)) == {"ngspice_in_parts"}
    assert found.check.noise_v == approx(reference(found, cards), rel=0.05)
    quiet = re.sub(r"(noi[abc])=\S+", r"\1=0", cards)
    assert found.check.thermal_noise_v == approx(reference(found, quiet), rel=0.05)
    printed = float(re.search(r"inoise_total = (\S+)", ngspice(netlist.read_text()))[1])
    assert printed == approx(found.check.noise_v, rel=0.005)


def test_a_library_of_one_polarity_checks_that_one(store, library, reference):
    found = fetnoise.design(
        NOISE, BAND, store=store, model=library(wrapped(louder(P_CARD))), transistor="pfet_sub"
    )
    assert (found.check.input_transistor, found.check.load_transistor) == ("pfet_sub", None)
    assert "no n-channel" in said(found)["ngspice_partial"]
    assert found.check.noise_v == approx(reference(found, N_CARD + louder(P_CARD)), rel=0.03)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (louder(CARD), "flicker noise is not the measured one"),
        (CARD.replace("tnoimod=0", "tnoimod=0 ntnoi=4").replace(" ntnoi=1.3", ""), "thermal"),
        (CARD.replace("fnoimod=1", "fnoimod=0 kf=1e-26"), "KF card"),
        (CARD.replace("vth0=0.52", "vth0=1.6"), "too little to saturate"),
    ],
    ids=["flicker", "thermal", "kf", "threshold"],
)
def test_a_large_difference_names_its_cause(text, cause, store, library):
    found = fetnoise.design(NOISE, BAND, store=store, model=library(text))
    assert cause in said(found)["ngspice_differs"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (binned("wmin=0.2u wmax=0.3u lmin=0.2u lmax=0.21u"), "no bin of pfet"),
        (CARD.replace("toxe=7.5n", "toxe=-1n"), "ngspice"),
        (".param v=agauss(0.52,0.01,1)\n" + CARD.replace("vth0=0.52", "vth0={v}"), "mismatch"),
    ],
    ids=["bins", "fatal", "random"],
)
def test_the_design_is_printed_when_the_check_fails(text, reason, cli, library):
    done = cli(*COMMAND, "--model", library(text))
    assert done.status == 0
    assert "bias (tail) current" in done.out
    assert reason in done.out.split("ngspice_failed")[1].partition("(")[2]
    assert "ngspice/design" not in done.out


def test_the_command_prints_what_python_returns(cli, library):
    path = library(SECTIONS)
    expected = fetnoise.design(NOISE, BAND, model=path, **SUBCIRCUITS)
    options = ("--model", path, "--section", "tt", "--transistor", "nfet_sub", "--pmos", "pfet_sub")
    assert cli(*COMMAND, *options, "--json").json() == expected.to_json()
    row = re.findall(r"input noise +(\S+) +(\S+) +([\d.]+)", cli(*COMMAND, *options).out)[-1]
    figures = (expected.noise_v.value, expected.check.noise_v, expected.check.ratio.value)
    assert np.array(row, float) == approx(figures, rel=1e-3)
    assert "preset" in said(expected)["ngspice_differs"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SECTIONS, [], "--section"),
        (CARD + N_CARD.replace("nfet", "other"), [], "--transistor"),
        (
            CARD + N_CARD.replace("nfet", "other"),
            ["--transistor", "nfet", "--transistor", "other"],
            "both n-channel",
        ),
        (CARD, ["--nmos", "pfet"], "pfet"),
        (CARD + ".control\necho hello\n.endc\n", [], "control"),
        (CARD, ["--ngspice", "absent"], "ngspice"),
        (CARD, ["--models", "kit.lib"], "in its place"),
        (CARD, ["--netlist", "kit.lib", "--overwrite"], "an input"),
    ],
    ids=lambda each: each if len(each) < 20 and isinstance(each, str) else "",
)
def test_bad_input_is_refused(text, options, message, cli, library, tmp_path, monkeypatch, ngspice):
    monkeypatch.chdir(tmp_path)
    done = cli(*COMMAND, "--model", library(text), "--netlist", "a.cir", *options)
    assert (done.status, message in done.err) == (2, True), done.err
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


def test_a_fitted_library_brings_ngspice_to_the_design(store, library, reference, tmp_path):
    model = library(f".lib tt\n{wrapped(louder(CARD))}.endl tt\n")
    before = fetnoise.design(NOISE, BAND, store=store, model=model)
    for polarity in "np":
        out = tmp_path / f"{polarity}.lib"
        fetnoise.unified_card(store, model, transistor=f"{polarity}fet_sub", out=out)
        model = out
    after = fetnoise.design(NOISE, BAND, store=store, model=model)
    print(before.check.ratio, after.check.ratio, after.check.noise_v / reference(after))
    assert "ngspice_differs" in said(before)
    assert not said(after)
    assert after.check.noise_v == approx(reference(after), rel=0.03)
