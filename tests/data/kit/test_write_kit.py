"""The library that is written, as ngspice sees it."""

import shutil

import pytest
from compare import approx
from kits import BSIM4, LAYOUTS, LICENCE, bins, simulate, write_kit

from fetnoise import InputError
from fetnoise.data._kit import Corner, Noise, corner_line, include_line, read_kit, write_library

NOISE = Noise(7e41, 3e25, 1e9, 1.05)
CORNERS = [Corner(10, 10, 0.5, 0.4), Corner(97.5, 10, 0.5, 2.5)]


def written(folder, files, noise=NOISE, polarity="n", home="kit", **options):
    section = "tt" if ".endl" in files["kit.lib"] else None
    kit = read_kit(write_kit(folder / home, files), section)
    fet = kit.transistor(polarity=polarity)
    out = folder / "out" / "fitted.lib"
    write_library(kit, fet, noise, out, **options)
    return kit, fet, out


def placed(fet, length_um=2):
    return fet.instance("1", "d", "g", "0", "0", 10, length_um)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_noise_changes_in_every_bin(layout, tmp_path, ngspice):
    kit, fet, out = written(tmp_path, LAYOUTS[layout])
    assert LICENCE in out.read_text()
    reference = bins("n", "noia=7e41 noib=3e25 noic=1e9").replace("0.9", "1.05")
    for length in (0.5, 2):
        before = simulate(ngspice, include_line(kit, kit.path), placed(fet, length))
        after = simulate(ngspice, include_line(kit, out), placed(fet, length))
        assert after[0] == before[0]
        expected = simulate(ngspice, reference, f"m1 d g 0 0 n w=10u l={length}u")
        assert after[1] == approx(expected[1], rel=1e-6)
        assert after[1] > 2 * before[1]
    shutil.rmtree(kit.path.parent)
    assert simulate(ngspice, include_line(kit, out), placed(fet)) == after


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_corner_scales_the_mean(layout, tmp_path, ngspice):
    kit, fet, out = written(tmp_path, LAYOUTS[layout], Noise(), corners=CORNERS)
    load = include_line(kit, out)
    mean = simulate(ngspice, load, placed(fet))
    assert mean == approx(simulate(ngspice, include_line(kit, kit.path), placed(fet)), rel=1e-12)
    for corner in CORNERS:
        assert corner_line(fet, corner) in out.read_text()
        found = simulate(ngspice, f"{load}\n{corner_line(fet, corner)}", placed(fet))
        assert found[:2] == approx((mean[0], corner.factor * mean[1]), rel=1e-3)


def test_a_written_library_can_be_fitted_again(tmp_path, ngspice):
    _, _, out = written(tmp_path, LAYOUTS["flat"], corners=CORNERS)
    kit, again, corner = read_kit(out), tmp_path / "again.lib", Corner(90, 1, 1, 3)
    fet = kit.transistor("nfet")
    write_library(kit, fet, Noise(noia=7e41), again, corners=[corner])
    assert "p97p5" not in again.read_text()
    found = simulate(
        ngspice, f"{include_line(kit, again)}\n{corner_line(fet, corner)}", placed(fet)
    )
    mean = simulate(ngspice, include_line(kit, out), placed(fet))
    assert found[1] == approx(3 * mean[1], rel=1e-3)


def test_the_other_transistor_is_kept(tmp_path, ngspice):
    kit, fet, out = written(tmp_path, LAYOUTS["flat"], polarity="p")
    old, new = include_line(kit, kit.path), include_line(kit, out)
    other = placed(kit.transistor("nfet"))
    assert simulate(ngspice, new, other) == simulate(ngspice, old, other)
    before, after = (simulate(ngspice, load, placed(fet), -1) for load in (old, new))
    assert after[0] == before[0]
    assert after[1] > 2 * before[1]


@pytest.mark.parametrize("home", ["kit", "my kit; new"])
def test_other_sections_are_kept(home, tmp_path, ngspice):
    files = LAYOUTS["self_calling"]
    _, fet, out = written(tmp_path, files, home=home)
    original = write_kit(tmp_path / "plain", files)
    slow = simulate(ngspice, f".lib {out} ss", placed(fet))
    assert slow == simulate(ngspice, f".lib {original} ss", placed(fet))
    assert slow[0] != simulate(ngspice, f".lib {out} tt", placed(fet))[0]
    assert "in section tt only" in out.read_text()


@pytest.mark.parametrize(
    ("card", "noia"),
    [
        *((f"level=8 version=3.3.0 {switch}", 1e20) for switch in ("", "noimod=4", "noimod=5")),
        (f"{BSIM4} fnoimod=0 tnoimod=1", 1e42),
    ],
)
def test_a_kf_card_becomes_unified_with_the_same_thermal_noise(card, noia, tmp_path, ngspice):
    files = {"kit.lib": f".model n nmos {card} kf=0 vth0=0.5\n"}
    kit, fet, out = written(tmp_path, files, Noise(noia, ef=1.2))
    before, after = (simulate(ngspice, include_line(kit, p), placed(fet)) for p in (kit.path, out))
    assert not fet.unified
    assert after[1] > 100 * before[1]
    assert after[2] == approx(before[2], rel=1e-4)


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
@pytest.mark.parametrize("name", ["kit.lib", "fast.spice", "slow.spice"])
def test_no_file_of_the_kit_is_overwritten(name, link, tmp_path):
    files = {
        "kit.lib": ".lib tt\n.inc fast.spice\n.endl\n.lib ss\n.inc slow.spice\n.endl\n",
        "fast.spice": bins("n"),
        "slow.spice": bins("n"),
    }
    kit = read_kit(write_kit(tmp_path, files), "tt")
    getattr(tmp_path / "link", link)(tmp_path / name)
    for out in (tmp_path / name, tmp_path / "link"):
        with pytest.raises(InputError, match="never changed"):
            write_library(kit, kit.transistor(), NOISE, out, overwrite=True)
    assert (tmp_path / name).read_text() == files[name]


def test_text_stays_in_comments(tmp_path, ngspice):
    files = {"kit.lib": f"*## banner\n# note\n{bins('n')}"}
    texts = ["a\n.control\necho ran\n.endc", "#echo ran"]
    kit, _, out = written(tmp_path, files, comments=texts)
    printed = ngspice(f"title\n{include_line(kit, out)}\nr1 a 0 1\nv1 a 0 1\n.op\n")
    assert "v1#branch" in printed
    assert "ran" not in printed.splitlines()
