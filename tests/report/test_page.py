"""The report, as a browser shows it."""

import re
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from compare import approx
from playwright.sync_api import sync_playwright

import fetnoise
from fetnoise.data import Device, Point, Provenance, Store, add_analysis, write_store

HOSTILE = ["<b>x</b><img src=x>", "$x_", "../a/b", "w" * 300]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
FAULTS = """async () => {
    for (const fold of document.querySelectorAll("details")) fold.open = true;
    await Promise.all([...document.images].map(image => image.decode()));
    const boxes = [document.documentElement, ...document.querySelectorAll(".scroll, pre")];
    return [
        ...boxes.filter(box => box.scrollWidth > box.clientWidth),
        ...[...document.images].filter(image => !image.alt || !image.naturalWidth),
        ...[...document.links].filter(link => !document.querySelector(link.hash)),
        ...document.scripts,
    ].map(element => element.outerHTML.slice(0, 80));
}"""


@pytest.fixture
def browse(program):
    """Opens a page at laptop width, and fails on an error, a request or sideways scrolling."""

    @contextmanager
    def visit(path):
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            errors, requests = [], []
            page.on("console", lambda message: errors.append(message.text))
            page.on("pageerror", lambda error: errors.append(error))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            assert page.evaluate(FAULTS) == []
            yield page
            assert errors == []
            assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]

    return visit


def headings(path):
    return re.findall(r"<h2>(.*?)</h2>", path.read_text(encoding="utf-8"))


def number(text):
    value, sigma, power = re.fullmatch(r"\(?(\S+) ± ([\d.]+)(?:\)e(\S+))?", text).groups()
    return float(value) * 10 ** int(power or 0), float(sigma) * 10 ** int(power or 0)


def test_the_demos_report(demo, browse):
    results = fetnoise.load(demo / "demo.h5")
    with browse(demo / "report.html") as page:
        titles = page.locator("h2").all_inner_texts()
        assert titles[:2] == ["Answers", "Flags"]
        assert {"Sweeps", "Bench", "White noise", "Flicker noise"} <= set(titles)
        assert titles[-3:] == ["Spectra", "Tables", "Settings"]
        assert page.locator("details img").count() == 84
        rows = page.locator("#answers tbody tr")
        for place, process in results.process.iterrows():
            cells = rows.nth(place).locator("td").all_inner_texts()
            assert f"{process.polarity}-channel" in cells[0]
            names = ("nf_v2um2", "n", "threshold_current_per_square_a")
            for text, name in zip(cells[1:7:2], names, strict=True):
                value, sigma = number(text)
                assert abs(value - process[name]) < 0.06 * sigma
                assert sigma / process[f"{name}_sigma"] == approx(1, abs=0.06)
        flagged = page.inner_text("#flags")
        for flag in filter(None, " | ".join(results.points["flags"]).split(" | ")):
            assert flag.partition(":")[0] in flagged
        assert "fetnoise simulator" in page.inner_text("#settings")


def test_names_are_text(cli, plan_file, tmp_path, browse):
    size = {"polarity": "n", "width_um": 16, "length_um": 8}
    plan = plan_file(devices=[{"name": name, **size} for name in HOSTILE])
    results = fetnoise.run(plan, tmp_path / "a&b.h5")
    folder = tmp_path / "figures"
    done = cli("report", results.store, "--figures", folder, "--format", "svg", "--json").json()
    assert sorted(done["figures"]) == sorted(map(str, tmp_path.rglob("*.svg")))
    assert all(re.fullmatch(r"\w{1,60}\.svg", file.name) for file in folder.iterdir())
    assert len(list(folder.glob("spectrum_*"))) == len(HOSTILE)
    with browse(tmp_path / "a&b.html") as page:
        assert page.locator("b").count() == 0
        assert page.locator("img").count() == len(done["figures"])
        assert set(HOSTILE) <= set(page.locator("td").all_inner_texts())
    notebook = results._repr_html_()
    assert "&lt;b&gt;x" in notebook
    assert "<b>" not in notebook


def test_sections_with_no_data_are_left_out(tmp_path, browse):
    lost = Point(device=0, flags=("bias_unreachable: no current flows; check the contacts",))
    write_store(tmp_path / "a.h5", Provenance(), [Device(name="dead"), lost])
    (page,) = fetnoise.write_report(tmp_path / "a.h5")
    assert headings(page) == ["Answers", "Flags", "Tables", "Settings"]
    with browse(page) as shown:
        assert "no current flows; check the contacts" in shown.inner_text("#flags")
    write_store(tmp_path / "empty.h5", Provenance(), [])
    (page,) = fetnoise.write_report(tmp_path / "empty.h5")
    assert headings(page) == ["Answers", "Flags", "Settings"]


def test_a_large_store_shows_its_worst_cases(plan_file, tmp_path, browse):
    with Store(fetnoise.run(plan_file(), tmp_path / "one.h5").store) as one:
        measured = [*one.calibrations(), *one.devices(), *one.points()]
        analysis = one.analysis()
    (fit,) = analysis.points
    points = [replace(fit, drain_current_a=(1 + row) * 1e-9, flags=()) for row in range(10_000)]
    loud = replace(fit.nf_v2um2, value=50 * fit.nf_v2um2.value)
    points[7769] = replace(points[7769], nf_v2um2=loud)
    points[8879] = replace(points[8879], flags=("clipped: lower the gain",))
    write_store(tmp_path / "big.h5", Provenance(), measured)
    add_analysis(tmp_path / "big.h5", replace(analysis, points=points))
    (path,) = fetnoise.write_report(tmp_path / "big.h5")
    assert path.stat().st_size < 3e6
    with browse(path) as page:
        assert {"7.77e-06", "8.88e-06"} <= set(page.locator("td").all_inner_texts())
        assert page.locator("details img[alt*='7.77e-06'], img[alt*='8.88e-06']").count() == 2
        assert "200 of 10,000 points" in page.inner_text("main")
        assert "24 of 10,000 points" in page.inner_text("main")


@pytest.mark.parametrize("traps", [[], [{"capture_s": 2e-3, "emission_s": 1e-3, "step": 1e-3}]])
def test_telegraph_noise_shows_where_a_trace_has_it(traps, cli, plan_file, tmp_path):
    plan = plan_file(sim={"traps": traps}, spectrum={"keep_traces": True, "blocks": 300})
    assert cli("run", plan, "--out", tmp_path / "a.h5").status == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert f"Traces analysed: 1; with traps: {len(traps)}" in page
    assert ('alt="Telegraph noise' in page) == bool(traps)


def test_no_file_is_lost(cli, plan_file, tmp_path):
    store, page = tmp_path / "a.h5", tmp_path / "a.html"
    page.write_text("mine")
    done = cli("run", plan_file(), "--out", store)
    assert (done.status, "a-2.html" in done.err) == (0, True)
    assert "Spectra" in headings(tmp_path / "a-2.html")
    assert cli("report", store).status == 2
    assert cli("report", store, "--out", store, "--overwrite").status == 2
    assert cli("report", store, "--overwrite", "--name", "absent").status == 2
    assert cli("report", store, "--overwrite", "--figures", store).status == 2
    (tmp_path / "flicker_at_gate.pdf").write_text("mine")
    assert cli("report", store, "--out", tmp_path / "b.html", "--figures", tmp_path).status == 2
    assert [file.read_text() for file in (page, *tmp_path.glob("*.pdf"))] == ["mine", "mine"]
    assert cli("report", store, "--overwrite").status == 0
    assert "Spectra" in headings(page)


def test_a_run_does_not_depend_on_its_report(cli, plan_file, tmp_path, monkeypatch):
    assert cli("run", plan_file(), "--out", tmp_path / "a.h5", "--no-report").status == 0
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: 1 / 0)
    done = cli("run", plan_file(), "--out", tmp_path / "b.h5", "--json")
    assert (done.status, len(done.json()["points"])) == (0, 1)
    assert "report failed" in done.err
    assert list(tmp_path.glob("*.html")) == []


def test_a_fit_reads_as_a_table():
    frequency = np.geomspace(1, 1e5, 400)
    density = 1e-24 * (1 + 1e3 / frequency) * np.random.default_rng(0).gamma(100, 0.01, 400)
    fit = fetnoise.fit_spectrum(frequency, density, quantity="sid", averages=100)
    fit = replace(fit, flags=("odd: <b>",))
    value, sigma = number(re.search(r"white +(.*) A\^2/Hz", repr(fit))[1])
    assert abs(value - 1e-24) < 4 * sigma < 1e-25
    assert "odd: &lt;b&gt;" in fit._repr_html_()
    assert "A^2/Hz" in fit._repr_html_()
