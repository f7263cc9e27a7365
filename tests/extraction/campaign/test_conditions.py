import json
import subprocess
import sys
from dataclasses import replace
from io import StringIO

import pandas as pd
import pytest
from channels import CampaignFiles, Channel
from compare import approx

import fetnoise
from fetnoise.cli._tables._stores import print_analysis


def analysed(manifest):
    store = manifest.with_name("store.h5")
    fetnoise.import_files(manifest, store)
    fetnoise.extract(store)
    return fetnoise.load(store)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Two p-channel devices in both regions, and with three times the traps under body bias."""
    files = CampaignFiles(tmp_path_factory.mktemp("conditions"))
    for name, length in (("short", 2.0), ("long", 8.0)):
        channel = Channel(name=name, polarity="p", length_um=length)
        gates = [0.42, 0.5, 0.6, 0.8, 1.1, 1.4]
        files.add_device(channel, gates, 0.05)
        files.add_device(channel, gates, 1.8)
        files.add_device(replace(channel, traps=3e17), [each + 0.3 for each in gates], 1.8, -1.5)
    return analysed(files.write_manifest())


def test_each_condition_has_its_own_trap_density(results):
    conditions = results.conditions
    assert list(conditions.noise_drain_voltage_v) == [-1.8, -0.05, -1.8]
    assert list(conditions.noise_body_voltage_v) == [0, 0, 1.5]
    assert list(conditions.trap_density_per_ev_cm3) == approx([1e17, 1e17, 3e17], rel=0.08)
    assert list(results.trends.trap_density_per_ev_cm3) == [conditions.trap_density_per_ev_cm3[0]]
    assert list(results.process.nf_v2um2) == [conditions.nf_v2um2[0]]


def test_each_device_has_its_nf_at_every_condition_in_the_export(results):
    table = pd.read_csv(StringIO(fetnoise.export(results.store, table="device_conditions")))
    assert list(table.device) == ["short"] * 3 + ["long"] * 3
    assert list(table.nf_v2um2[::3]) == approx(list(results.devices.nf_v2um2))
    assert table.nf_v2um2[2] / table.nf_v2um2[0] == approx(3, rel=0.05)


def test_the_terminal_says_a_constant_once_and_leaves_out_empty_columns(results, capsys):
    print_analysis(results.to_json())
    tables = {
        each.split("\n")[0]: each.split("\n") for each in capsys.readouterr().out.split("\n\n")
    }
    _, constant, headings, *_ = tables["Points: the fits"]
    assert "unit A^2/Hz" in constant
    assert "unit" not in headings
    assert all(name in headings for name in ("V_GS", "V_DS", "V_BS", "spot"))
    assert "V_DS -1.8 V, V_BS 0 V" in tables["Process"][1]
    assert len(tables["Each condition"]) == 7


def experiment(field_data, folder, *words):
    script = field_data.parent / "experiments.py"
    subprocess.run([sys.executable, "-B", script, words[0], folder, *words[1:]], check=True)
    return json.loads((folder / "truth.json").read_text()), analysed(folder / "manifest.csv")


def test_body_biased_spectra_stay_out_of_the_trap_density(field_data, tmp_path):
    truth, found = experiment(
        field_data, tmp_path, "regions", "omega=3", "low_vd=0.05", "body_factor=4"
    )
    traps = truth["trap_density_per_ev_cm3"]
    assert len(found.devices) == truth["devices"]
    assert list(found.trends.trap_density_per_ev_cm3) == approx([traps], rel=0.08)
    assert found.conditions.trap_density_per_ev_cm3[2] == approx(4 * traps, rel=0.08)


def test_a_lot_of_small_devices_is_one_row_with_its_mean(field_data, tmp_path):
    truth, found = experiment(field_data, tmp_path, "small_lot", "per_decade=0.5", "dies=16")
    for table in (found.process, found.dies, found.lots):
        assert list(table.nf_total_v2um2) == approx([truth["nf_total_v2um2"]], rel=0.1)
