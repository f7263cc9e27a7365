"""A store with both polarities in saturation, from ngspice and a made-up card."""

import subprocess

import numpy as np

import fetnoise

CARD = """* A made-up 0.35 um process, with the unified flicker model
.model nfet nmos level=54 version=4.8 toxe=7.5n vth0=0.52 k1=0.55 k2=0.01 u0=0.042 ua=4e-10
+ ub=1.2e-18 vsat=9e4 nfactor=1.3 voff=-0.1 ndep=2.2e17 rdsw=400 pclm=1.1 lint=20n wint=30n
+ fnoimod=1 noia=9e41 noib=4e26 noic=8.75 ef=0.92 tnoimod=0 ntnoi=1.3
.model pfet pmos level=54 version=4.8 toxe=7.5n vth0=-0.66 k1=0.45 k2=0.01 u0=0.013 ua=6e-10
+ ub=1e-18 vsat=8e4 nfactor=1.1 voff=-0.12 ndep=1.6e17 rdsw=900 pclm=1.4 lint=20n wint=30n
+ fnoimod=1 noia=3e41 noib=1e26 noic=8.75 ef=1.08 tnoimod=0
"""


def write_device(folder, ngspice, polarity, width, length, rng):
    """Simulates a sweep and four spectra, and returns their rows of the manifest."""
    sign, name = (1 if polarity == "n" else -1), f"{polarity}{width}x{length}"
    gates = sign * ((0.52 if polarity == "n" else 0.66) + np.array([-0.1, 0.02, 0.15, 0.4]))
    spectra = "".join(
        f"alter vg dc={gate}\nop\nwrdata op{k} i(vd)\n"
        f"noise v(out) vg dec 40 1 10meg\nsetplot previous\nwrdata noise{k} onoise_spectrum\n"
        for k, gate in enumerate(gates)
    )
    deck = (
        f"{CARD}vg g 0 dc 0 ac 1\nvd d 0 {sign}\nh1 out 0 vd 1meg\n"
        f"m1 d g 0 0 {polarity}fet w={width}u l={length}u\n.options gmin=1e-16\n.control\n"
        f"dc vg 0 {2 * sign} {0.01 * sign}\nwrdata sweep i(vd)\n{spectra}quit\n.endc\n.end\n"
    )
    subprocess.run(
        [ngspice, "-n", "-b"], input=deck.encode(), cwd=folder, capture_output=True, check=True
    )

    def save(file, heading, *columns):
        np.savetxt(
            folder / file, np.column_stack(columns), "%.8g", ",", header=heading, comments=""
        )
        return f"{file},{name},{polarity},{width},{length},300.15,7.5,{sign}"

    gate, current = np.loadtxt(folder / "sweep").T
    rows = [save(f"{name}.csv", "Vg (V),Id (A)", gate, -current) + ",,"]
    for k in range(len(gates)):
        frequency, amplitude = np.loadtxt(folder / f"noise{k}").T
        density = (amplitude / 1e6) ** 2 * rng.gamma(200, 1 / 200, frequency.size)
        row = save(f"{name}_{k}.csv", "f (Hz),Sid (A^2/Hz)", frequency, density)
        rows.append(f"{row},{-np.loadtxt(folder / f'op{k}')[1]},200")
    return rows


def import_rows(folder, rows, name):
    heading = "file,device,polarity,width_um,length_um,temperature_k,oxide_thickness_nm"
    lines = [f"{heading},drain_voltage_v,drain_current_a,averages", *rows, ""]
    (folder / f"{name}.csv").write_text("\n".join(lines))
    fetnoise.import_files(folder / f"{name}.csv", folder / f"{name}.h5")
    fetnoise.extract(folder / f"{name}.h5", name="ours", workers=1)
    return folder / f"{name}.h5"


def measured_store(folder, ngspice):
    rng = np.random.default_rng(0)
    (folder / "my card.lib").write_text(CARD)
    rows = [
        row
        for polarity in "np"
        for size in ((40, 2), (8, 16))
        for row in write_device(folder, ngspice, polarity, *size, rng)
    ]
    return import_rows(folder, rows, "card")
