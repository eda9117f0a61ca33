"""The whole book of WHO's data, in a browser that can reach nothing but our own server."""

import os
import re
import shutil
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

pytestmark = pytest.mark.slow
OTHERS = ("countries/ken", "countries/mco", "ledger/index", "api/methods", "api/stats")
OVERFLOWING = """() => {
    const scrolls = (e) => !e.matches("article")
        && (getComputedStyle(e).overflowX === "auto" || scrolls(e.parentElement));
    const edge = document.documentElement.clientWidth + 1;
    const wide = [...document.querySelectorAll("article :is(p, img, table, pre, dt, .math)")]
        .filter((e) => e.checkVisibility() && e.getBoundingClientRect().right > edge)
        .filter((e) => !scrolls(e.parentElement));
    const page = document.documentElement.scrollWidth > edge ? ["the page"] : [];
    return page.concat(wide.map((e) => e.outerHTML.slice(0, 80)));
}"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(real_book):
    handler = partial(Quiet, directory=real_book / "html")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    closed = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[closed])


@pytest.fixture
def tab(browser, site):
    """A page that fails the test if it logs an error or asks for anything remote."""
    page, faults = browser.new_page(), []
    page.on("console", lambda m: m.type == "error" and faults.append((page.url, m.text)))
    page.on("pageerror", lambda error: faults.append((page.url, error.message)))
    page.on("request", lambda r: r.url.startswith((site, "data:")) or faults.append(r.url))
    yield page
    page.close()
    assert faults == []


def test_every_kind_of_page_renders_at_desktop_and_phone_widths(tab, site, real_book):
    chapters = sorted(path.stem for path in (real_book / "html").glob("*.html"))
    assert len(chapters) > 30
    faults, formulae = [], 0
    for name in (*chapters, *OTHERS):
        tab.goto(f"{site}{name}.html")
        tab.evaluate("() => window.MathJax?.startup?.promise")
        formulae += tab.locator("mjx-container").count()
        unrendered = "article .math:not(:has(mjx-container)), mjx-merror, mjx-mtext[style*=red]"
        faults += [(name, text) for text in tab.locator(unrendered).all_text_contents()]
        for width in (1280, 375):
            tab.set_viewport_size({"width": width, "height": 800})
            faults += [(name, width, element) for element in tab.evaluate(OVERFLOWING)]
    assert formulae > 100
    assert faults == []


def test_search_finds_a_country(tab, site):
    tab.goto(f"{site}search.html?q=Mozambique")
    assert "countries/moz.html" in tab.locator("#search-results li a").first.get_attribute("href")


def test_the_index_of_profiles_sorts_and_filters(tab, site):
    tab.goto(f"{site}countries.html")
    names = tab.locator("#countries tbody tr:visible td:first-child")
    tab.get_by_role("button", name="Cases").click()
    assert names.first.inner_text() == "India"
    tab.locator("input[data-filter]").fill("cote")
    assert names.all_inner_texts() == ["Côte d'Ivoire"]


@pytest.fixture
def lab(real_book, tmp_path):
    """The address, with its token, of ``tbcore lab`` on a copy of the edition."""
    folder = tmp_path / "edition"
    for name in ("runs", "html/notebooks"):
        shutil.copytree(real_book / name, folder / name)
    shutil.copy(real_book / "edition.json", folder)
    own = {f"JUPYTER{name}_DIR": str(tmp_path / "own") for name in ("_CONFIG", "_RUNTIME", "_DATA")}
    command = [sys.executable, "-m", "tbcore", "lab", "standard_factor", "--no-browser", "--out"]
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen([*command, folder], env=os.environ | own, stderr=log)
    try:
        for _ in range(1800):
            if "is running at" in (printed := (tmp_path / "log").read_text()):
                break
            assert server.poll() is None, printed
            time.sleep(0.1)
        yield re.search(r"http://127\S+token=\w+", printed)[0]
    finally:
        server.terminate()
        server.wait()


def test_a_reviewer_changes_a_constant_in_jupyterlab(browser, lab, tmp_path):
    from playwright.sync_api import expect

    def run_all():
        page.locator(".lm-MenuBar").get_by_text("Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    expect.set_options(timeout=180_000)
    page = browser.new_page(viewport={"width": 1200, "height": 3000})
    page.set_default_timeout(180_000)
    assert page.request.get(lab.partition("/lab/")[0] + "/api/contents").status == 403
    page.goto(lab)
    notebook = page.locator(".jp-Notebook")
    expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar").first).to_contain_text("Idle")
    run_all()
    expect(notebook.locator(".jp-InputPrompt", has_text="[1]:")).to_have_count(1)
    expect(notebook.locator(".jp-InputPrompt", has_text="[*]:")).to_have_count(0)
    expect(notebook).to_contain_text("These calls give the run's incidence")
    assert notebook.locator("table").count() > 2
    assert notebook.locator("mjx-container").count() > 5
    assert "{n}" not in notebook.inner_text()

    typed = notebook.locator(".cm-line", has_text="factor_hi = 2.45")
    for _ in range(10):  # JupyterLab now and then drops what is typed just after a run
        notebook.locator(".cm-line", has_text="factor_hi = None").first.click()
        page.keyboard.press("End")
        page.keyboard.insert_text("\nfactor_hi = 2.45")
        page.wait_for_timeout(1000)
        if typed.count():
            break
    assert typed.count() == 1
    run_all()
    # (1 + 2.45) / (1 + 1.3) = 1.5
    expect(notebook).to_contain_text("differ from the run's incidence by up to +50.0%")
    page.screenshot(path=tmp_path / "lab.png")
    page.close()
