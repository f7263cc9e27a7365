"""The example notebook, and a bench across the cells of a real kernel."""

import time
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

import fetnoise

NOTEBOOK = Path(__file__).parents[2] / "examples" / "gate_steps.ipynb"
# The kernel's outputs, as the simulator itself knows them, go to a file at each cell's end and last
# of all at exit.
OPENING = """
import atexit, pathlib, time, fetnoise
from fetnoise.sim_backend import Simulator

made, start = [], Simulator.__init__
Simulator.__init__ = lambda self, options: (made.append(self), start(self, options))[1]

def note():
    levels = [made[-1].roles()[name].level() for name in ("gate", "load")]
    pathlib.Path("live").write_text(str(any(levels)))

atexit.register(note)
bench = fetnoise.Workbench("plan.toml", "a.h5")
"""
BIAS = "bench.set_bias(current_a=1e-6, drain_voltage_v=2); note()"


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    monkeypatch.delenv("MPLBACKEND", raising=False)


def test_the_notebook_finds_the_simulators_trap_density(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    (trend,) = fetnoise.load(tmp_path / "gate_steps.h5").trends.itertuples()
    found, sigma = trend.trap_density_per_ev_cm3, trend.trap_density_per_ev_cm3_sigma
    assert abs(found - 1e18) < min(3 * sigma, 1e17)
    assert any(fetnoise.number_text(found, sigma) in each.get("text", "") for each in outputs)


def test_interrupting_or_ending_a_kernel_turns_the_outputs_off(plan_file, tmp_path):
    plan_file()
    kernel = KernelManager(ip="127.0.0.1")
    kernel.start_kernel(cwd=str(tmp_path))
    client = kernel.client()

    def live_after(code):
        assert client.execute_interactive(code, timeout=120)["content"]["status"] == "ok"
        return (tmp_path / "live").read_text()

    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        assert live_after(OPENING + BIAS) == "True"
        assert live_after("note()") == "True"
        client.execute("open('waiting', 'w').close(); time.sleep(100)", stop_on_error=False)
        deadline = time.monotonic() + 60
        while not (tmp_path / "waiting").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        kernel.interrupt_kernel()
        assert live_after("note()") == "False"
        assert live_after(BIAS) == "True"
    finally:
        client.stop_channels()
        kernel.shutdown_kernel()
    assert (tmp_path / "live").read_text() == "False"
