"""Small model libraries in the layouts of real kits, and what ngspice makes of them."""

import re

LICENCE = "* Copyright of the kit, under its licence"
SIZES = "wmin=1u wmax=100u"
BSIM4 = "level=54 version=4.8 toxe=4n"


def bins(name, noise="noia=2e41 noib=1e25 noic=3e8", kind="nmos"):
    sign = "-" if kind == "pmos" else ""
    return (
        f".model {name}.0 {kind}\n+ {BSIM4} lmin=0.1u lmax=1u {SIZES}\n"
        f"* between the lines\n+ vth0={sign}0.5 ef = 0.9 {noise}\n"
        f".model {name}.1 {kind} ({BSIM4} lmin=1u lmax=20u {SIZES}\n"
        f"+ vth0={sign}0.45 ef = 0.9 {noise})\n"
    )


def in_micrometres(option):
    return {
        "kit.lib": f'{LICENCE}\n.lib tt\n.include "corners/tt.spice"\n.endl tt\n',
        "corners/tt.spice": f'{option}\n.include "../cells/n fet.spice"\n',
        "cells/n fet.spice": ".subckt nfet d g s b\n+\n.param l = 1 w = 1 mult = 1\n"
        f"mfet d g s b core l = {{l}} w = {{w}}\n{bins('core')}.ends\n",
    }


LAYOUTS = {
    "flat": {"kit.lib": f"{LICENCE}\n{bins('nfet')}{bins('pfet', kind='pmos')}.end\n"},
    "scaled": in_micrometres(".option scale=1.0u"),
    "self_calling": {
        "kit.lib": f"{LICENCE}\n.LIB TT\n.param shift=0\n.lib 'kit.lib' noise\n"
        ".lib 'kit.lib' fets\n.ENDL\n"
        ".LIB ss\n.param shift=1\n.lib 'kit.lib' noise\n.lib 'kit.lib' fets\n.ENDL\n"
        ".lib noise\n.param worst=0\n+ a='(worst==0)*2e41 + (worst==1)*9e41' $ two cases\n.endl\n"
        ".lib fets\n.subckt nfet d g s b w=1e-5 l=2.8e-7\n"
        "m0 d g s b nfet w=w l=l delvto='0.05*shift'\n.ends nfet\n"
        + bins("nfet", "noia='a' noib={a/2e16} noic=0.3g")
        + ".endl\n"
    },
    "nested": {
        "kit.lib": f"{LICENCE}\n{bins('core')}"
        ".subckt inner d g s b params: w=1u l=1u\nrg g gi 10\nm1 d gi s b core w={w} l={l}\n"
        "mdummy s s s b core w=2u l=2u\n.ends\n"
        ".subckt nfet d g s b well w=2 l=2\nxa d g s b inner w={w*1e-6} l={l*1u}\n.ends\n"
    },
}


def write_kit(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "kit.lib"


def simulate(ngspice, load, instance, sign=1):
    """The current, and the noise power at 1 Hz and at 10 GHz, of a device on nodes d, g and 0."""
    printed = ngspice(
        f"title\n{load}\n{instance}\nvd d 0 {0.05 * sign}\nvg g 0 {1.2 * sign} ac 1\n"
        "h1 out 0 vd 1\n.control\nset numdgt=15\nset sqrnoise\nset num_threads=1\nop\n"
        "print i(vd)\nnoise v(out) vg lin 2 1 2 \nnoise v(out) vg lin 2 1e10 2e10\n"
        "print noise1.onoise_spectrum[0] noise3.onoise_spectrum[0]\n.endc\n.end\n"
    )
    found = re.findall(r"^(?:i\(vd\)|noise\d\S+) = (\S+)", printed, re.MULTILINE)
    assert len(found) == 3, printed
    return tuple(map(float, found))
