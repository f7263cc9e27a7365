"""Reading model libraries."""

import re

import pytest
from compare import approx
from kits import BSIM4, LAYOUTS, bins, in_micrometres, simulate, write_kit

from fetnoise import InputError
from fetnoise.data._kit import read_kit, scratch_text


def read(folder, text, section=None, **others):
    return read_kit(write_kit(folder, {"kit.lib": text, **others}), section)


@pytest.mark.parametrize("files", [*LAYOUTS.values(), in_micrometres("")])
def test_every_layout_gives_the_same_transistor(files, tmp_path, ngspice):
    kit = read_kit(write_kit(tmp_path, files), "TT" if ".endl" in files["kit.lib"] else None)
    fet = kit.transistor(polarity="n")
    assert (fet.name, fet.model, fet.version) == ("nfet", "bsim4", "4.8")
    for one in fet.bins:
        assert (one.noia, one.noib, one.noic, one.ef) == approx((2e41, 1e25, 3e8, 0.9), rel=1e-12)
    assert [fet.bin_for(10, length) for length in (0.5, 2, 50)] == [*fet.bins, None]
    instance = fet.instance("1", "d", "g", "0", "0", 10, 2)
    found = simulate(ngspice, scratch_text(kit, fet), instance)
    assert found[:2] == approx(
        simulate(ngspice, bins("n"), "m1 d g 0 0 n w=10u l=2u")[:2], rel=1e-6
    )
    (mosfet,) = fet.mosfets("1")
    printed = ngspice(
        f"title\n{scratch_text(kit, fet)}{instance}\nvd d 0 1\nvg g 0 1\n"
        f".control\nop\nprint @{mosfet}[l]\n.endc\n"
    )
    assert "[l] = 2.000000e-06" in printed


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
@pytest.mark.parametrize("card", [BSIM4, "level=14", "level=49 version=3.3.0 noimod=2"])
def test_defaults_are_those_of_ngspice(kind, card, tmp_path, ngspice):
    text = f".model fet {kind} {card}\n"
    (one,) = read(tmp_path, text).transistor().bins
    printed = ngspice(f"title\n{text}m1 d d 0 0 fet w=9u l=1u\nv1 d 0 0.1\n.op\n")
    oxide = re.search(r"^\s*toxe?\s+(\S+)$", printed, re.MULTILINE)[1]
    assert one.oxide_m == approx(float(oxide), rel=1e-6)
    for name in ("noia", "noib", "noic", "ef", "em"):
        shown = re.search(rf"^\s*{name}\s+(\S+)$", printed, re.MULTILINE)[1]
        assert getattr(one, name) == approx(float(shown), rel=1e-6)


@pytest.mark.parametrize(
    "expression",
    [
        "2meg*3m + 1k/4",
        "k > 2 ? 5 : 7",
        "(k==3 && k!=4)*pow(k,2) - -1",
        "2**k^2",
        "-k**2 + 20",
        "twice(k) + max(1, sqrt(k))*ln(k)",
        "log(k)*log10(k)*exp(1)",
        "agauss(4, 0, 1) + int(2.7) + pwr(-2, 2)",
    ],
)
def test_expressions_have_the_values_that_ngspice_gives(expression, tmp_path, ngspice):
    text = f".param k = 3\n.func twice(x) {{2*x}}\n.model fet nmos {BSIM4} noia={{{expression}}}\n"
    printed = ngspice(f"title\n{text}m1 d d 0 0 fet w=9u l=1u\nv1 d 0 0.1\n.op\n")
    shown = re.search(r"^\s*noia\s+(\S+)$", printed, re.MULTILINE)[1]
    assert read(tmp_path, text).transistor().bins[0].noia == approx(float(shown), rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_spelling_comments_and_encodings(encoding, tmp_path):
    text = (
        "* © 5 µm\r\n*#####\r\n  .MODEL Fet NMOS(LEVEL = 49, ; noia=1\r\n\r\n$ noia=2\r\n"
        "+NOIA 3E19 $ noia=4\r\n+\tnoib= 5k // noia=6\r\n+ lmin=1µ \\\\\r\n ef =1.1 )"
    )
    (tmp_path / "kit.lib").write_bytes(text.encode(encoding))
    (one,) = read_kit(tmp_path / "kit.lib").transistor("FET").bins
    assert (one.model, one.noia, one.noib, one.lmin_m, one.ef) == ("bsim3", 3e19, 5e3, 1e-6, 1.1)


@pytest.mark.parametrize("option", ["", ".OPTIONS scale=1u noacct"])
def test_micrometres_with_or_without_the_option(option, tmp_path):
    fet = read_kit(write_kit(tmp_path, in_micrometres(option))).transistor()
    assert fet.instance("1", "d", "g", "s", "b", 10, 2) == "x1 d g s b nfet w=10 l=2"
    assert fet.needs_scale == (not option)


def test_the_bin_on_an_edge_is_that_of_ngspice(tmp_path, ngspice):
    printed = ngspice(f"title\n{bins('n')}m1 d d 0 0 n w=9u l=1u\nv1 d 0 0.1\n.op\n")
    taken = re.findall(r"^\s*model\s+(n\.\d)$", printed, re.MULTILINE)[-1]
    assert read(tmp_path, bins("n")).transistor().bin_for(9, 1).name == taken


def test_pins_in_another_order_and_fingers(tmp_path):
    fingers = "m1 d g s b n w={w/2} l=l\nm2 s g d b n w={w/2} l=l\n"
    text = f"{bins('n')}.subckt fet g b d s w=1u l=1u\n{fingers}.ends\n"
    fet = read(tmp_path, text).transistor()
    assert fet.instance("1", "D", "G", "S", "B", 4, 2) == "x1 G B D S fet w=4e-06 l=2e-06"
    assert fet.mosfets("1") == ("m.x1.m1", "m.x1.m2")


def test_an_inverter_is_no_transistor(tmp_path):
    gates = "m1 y a s s n w=w l=l\nm2 y a v v p w=w l=l\n"
    text = f"{bins('n')}{bins('p', kind='pmos')}.subckt inv y a s v w=1u l=1u\n{gates}.ends\n"
    assert read(tmp_path, text).names() == ("n", "p")


CASCODE = ".subckt c d g s b w=1u l=1u\nm1 d g x b a w=w l=l\nm2 x g s b b w=w l=l\n.ends\n"
PSP = ".subckt fet d g s b w=1u l=1u\nNfet d g s b core w=w l=l\n.ends\n.model core psp103va type=1"


@pytest.mark.parametrize(
    ("text", "section", "name", "message"),
    [
        (".lib tt\n.endl\n.lib ss\n.endl", None, None, "several sections.*--section: tt, ss"),
        (".lib tt\n.endl", "ff", None, "no section 'ff'.*--section: tt"),
        (bins("a"), "tt", None, "leave out --section"),
        (bins("a") + bins("b"), None, None, "more than one.*--transistor: a, b"),
        (bins("a") + bins("p", kind="pmos"), None, "p", "no n-channel.*--transistor: a$"),
        (bins("p", kind="pmos"), None, None, "no n-channel transistor, only p"),
        (bins("a") + bins("b") + CASCODE, None, "c", "several models"),
        (".model a nmos vto=1", None, None, "level 1 model.*BSIM3"),
        (PSP, None, None, "psp103va model.*BSIM3"),
        (".include gone.lib", None, None, "line 1.*'gone.lib' is not found"),
        (".include kit.lib", None, None, "in a circle"),
        (".lib tt\n.lib kit.lib tt\n.endl", None, None, "in a circle"),
        (".lib tt\n.lib kit.lib ff\n.endl", None, None, "no section 'ff'"),
        (".lib tt\n" + bins("a"), None, None, "no .endl"),
        (".subckt a d g s b\n", None, None, "no .ends"),
        ("+ kf=1e-24", None, None, "continues nothing"),
        (bins("a", "noia={x}"), None, None, "'x' is not defined"),
        (".param x={2*x}\n" + bins("a", "noia={x}"), None, None, "defined by itself"),
        (bins("a", "noia={1/0}"), None, None, "noia of a.0 has no value"),
        (bins("a") + ".tran 1n 1u", None, None, "does not belong"),
    ],
)
def test_errors_name_the_remedy(text, section, name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, section).transistor(name, "n")


RUN_BY_NGSPICE = [
    ".control\necho ran\n.endc",
    "  .CONTROLS\necho ran\n.endc",
    *(f"{start}#echo ran" for start in ("*", " \t*", "$", ";", "=", ",", ")", "\f")),
]
OTHER_CODE = ["*ng_script", ".osdi a.osdi", "pre_osdi a.osdi", ".exec", ".model a d_process"]


@pytest.mark.parametrize("lines", RUN_BY_NGSPICE)
def test_the_refused_lines_do_run_in_ngspice(lines, tmp_path, ngspice):
    (tmp_path / "kit.lib").write_text(lines + "\n")
    assert "ran" in ngspice("title\n.include kit.lib\nr1 a 0 1\nv1 a 0 1\n.op\n").splitlines()


@pytest.mark.parametrize("lines", RUN_BY_NGSPICE + OTHER_CODE)
def test_commands_are_refused_at_any_depth(lines, tmp_path):
    others = {"a": ".lib x\n.INCL 'b'\n.endl", "b": f"{bins('n')}{lines}\n"}
    with pytest.raises(InputError, match=r"b, line 7: .* run commands"):
        read(tmp_path, ".lib tt\n.lib a x\n.endl", **others)
