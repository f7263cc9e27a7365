import numpy as np
import pytest

from fetnoise.data import read_sweep, same_temperature, temperature_levels


@pytest.mark.parametrize("kelvin", [4.2, 77, 300])
def test_a_wandering_thermometer_is_one_level_even_beside_a_stray_reading(kelvin):
    readings = list(kelvin + np.linspace(-0.5, 0.5, 11))
    stray = min(0.98 * kelvin, kelvin - 1)
    levels = temperature_levels([stray, *readings, None, np.nan])
    assert {levels[each] for each in readings} == {kelvin}
    assert levels.keys() == {stray, *readings}


def test_four_and_six_kelvin_differ():
    assert temperature_levels([6, 4]) == {4: 4, 6: 6}
    assert temperature_levels([]) == {}


def test_a_slow_ramp_does_not_chain():
    levels = temperature_levels(np.linspace(250, 350, 5001))
    groups = [[k for k in levels if levels[k] == level] for level in set(levels.values())]
    assert 16 < len(groups) <= 32
    assert all(same_temperature(min(each), max(each)) for each in groups)


@pytest.mark.parametrize(("unit", "one", "other"), [("K", 295, 300), ("C", -40, 0)])
def test_curves_in_one_table_stay_apart(tmp_path, unit, one, other):
    rows = (f"{t},{g / 10},{n}e-{9 - g}\n" for n, t in enumerate((one, other), 1) for g in range(6))
    (tmp_path / "a.csv").write_text(f"T ({unit}),Vg,Id (A)\n" + "".join(rows))
    assert read_sweep(f"{tmp_path / 'a.csv'}#{other}").drain_current[0] == 2e-9
