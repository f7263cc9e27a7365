"""The live spectrum in a real window, on emulated instruments."""

import json
import os
import signal
import subprocess
import sys
import time
import tomllib

import pytest
import tomli_w
from compare import approx
from PIL import ImageGrab

from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text


@pytest.fixture(scope="module")
def display(program):
    command = [program("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(
        [*command, "-screen", "0", "1200x660x24"], stdout=subprocess.PIPE, text=True
    ) as server:
        yield f":{int(server.stdout.readline())}"
        server.terminate()


def wait_for(condition, viewer):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert viewer.poll() is None, viewer.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


@pytest.mark.parametrize(
    ("bench", "ending"), [("larson", "close"), ("analyser", "SIGTERM"), ("preamplifier", "q")]
)
def test_it_runs_holds_and_ends_safely(program, display, tmp_path, bench, ending):
    plan, path = tomllib.loads(plan_text([(16, 8)], bench)), tmp_path / "plan.toml"
    plan["bench"]["filter_time_s"] = 0
    plan["bias"] |= {"currents_a": [1e-6], "tolerance": 0.1}
    environment = os.environ | {"DISPLAY": display, "MPLBACKEND": "tkagg"}

    def xdotool(*arguments):
        command = [program("xdotool"), *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    def changes():
        """Whether the plot differs after the time of several records."""
        before = ImageGrab.grab((100, 90, 760, 470), xdisplay=display)
        time.sleep(2)
        return ImageGrab.grab((100, 90, 760, 470), xdisplay=display) != before

    with emulated_bench(tomli_w.dumps(plan), path, seed=0) as (text, wiring):
        path.write_text(text)
        command = [sys.executable, "-m", "fetnoise", "live", path, "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, env=environment, text=True, **pipes) as viewer:
            try:
                window = wait_for(lambda: xdotool("search", "--name", "fetnoise live"), viewer)
                wait_for(lambda: any(each.level for each in wiring.terminals), viewer)
                wait_for(lambda: changes() and changes(), viewer)
                xdotool("mousemove", "400", "300", "windowfocus", window.strip(), "key", "space")
                wait_for(lambda: not changes(), viewer)
                xdotool("key", "r")
                wait_for(changes, viewer)
                assert sum(each.on and each.level != 0 for each in wiring.terminals) >= 2
                ImageGrab.grab(xdisplay=display).save(tmp_path / "window.png")
                if ending == "close":
                    xdotool("windowclose", window.strip())
                elif ending == "SIGTERM":
                    viewer.send_signal(signal.SIGTERM)
                else:
                    xdotool("key", ending)
                out, err = viewer.communicate(timeout=60)
            finally:
                viewer.kill()
        assert viewer.returncode == 0, err
        # With no window manager, closing destroys the window outright, and Xlib may complain.
        assert err.startswith("The outputs are confirmed off") or ending == "close"
        assert "Traceback" not in err
        assert json.loads(out)["current_a"] == approx(1e-6, rel=0.15)
        for each in wiring.terminals:
            assert each.level == each.history[-1] == 0
        assert [each.on for each in wiring.terminals] == [False] * len(wiring.terminals)
