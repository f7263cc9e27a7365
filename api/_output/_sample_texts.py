"""The description and the model library that come with the sample files."""

ABOUT = """\
Sample files for fetnoise

These files are simulated. No transistor was measured, and they describe no real process.

campaign/      Sweeps and spectra of three sizes of each polarity, with the gate stepped at
               V_DS = 50 mV and in saturation. Its manifest.csv lists them.
spectra/       A sweep and spectra of one n-channel device, with the bias in the files' names.
               The device is {size[0]} um wide and {size[1]} um long.
telegraph.csv  That device's drain current against time, with the steps of one added trap.
model.lib      A BSIM4 library for these devices, whose flicker noise is still to be fitted.
truth.csv      The true values of each spectrum of the campaign. The levels white and flicker
               are in A^2/Hz, the second at 1 kHz.

Each spectrum has the scatter of {averages} averages, and no amplifier's gain or floor.

True values

Temperature: {temperature} K
Oxide thickness: {oxide} nm
Trap density, n-channel: {density[n]:g} /(eV cm^3)
Trap density, p-channel: {density[p]:g} /(eV cm^3)
Correlated mobility noise, Omega: {omega} /V
Flicker exponent: 1
Telegraph step: {step_a:g} A
Mean time to capture: {trap.capture_s} s
Mean time to emission: {trap.emission_s} s

The simulator does not use the formulas that fetnoise fits, so expect a fitted trap density
that is a few percent high, and an Omega that is a little low.

To start, run these commands in this folder.

fetnoise import campaign/manifest.csv --out samples.h5
fetnoise extract samples.h5
fetnoise rtn telegraph.csv
"""

LIBRARY = """\
* A made-up BSIM4 library for fetnoise's simulated sample devices. It describes no real process.
* Its currents roughly follow those devices. Its flicker noise is off on purpose, so that
* `fetnoise export --spice unified` has something to correct.

.model nch nmos level=54 version=4.8 tnom=26.85 toxe=19.96e-9 ndep=5e16
+ vth0=0.8 k1=0.75 k2=0 k3=0 dvt0=0 eta0=0 lpe0=0 nfactor=0.9 voff=-0.12 minv=-0.3 cdsc=0
+ u0=0.047 ua=0 ub=0 uc=0 vsat=1e6 rdsw=0
+ fnoimod=1 noia=6e41 noib=0 noic=0 em=4.1e7 ef=1

.model pch pmos level=54 version=4.8 tnom=26.85 toxe=19.96e-9 ndep=5e16
+ vth0=-0.8 k1=0.75 k2=0 k3=0 dvt0=0 eta0=0 lpe0=0 nfactor=0.9 voff=-0.12 minv=-0.3 cdsc=0
+ u0=0.0169 ua=0 ub=0 uc=0 vsat=1e6 rdsw=0
+ fnoimod=1 noia=2e41 noib=0 noic=0 em=4.1e7 ef=1
"""
