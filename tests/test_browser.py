"""Each kind of report in Chromium, at a laptop's width and a phone's. Nothing is served: the pages are files."""

import shutil
from contextlib import chdir, contextmanager

import pytest
import yaml

import anmctl
from anmctl.cli.app import main
from tests.studies.connection.line import line, site
from tests.studies.reinforcement.test_plans import CABLE, FARM

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")

MARKUP = "</script><img src=x onerror=alert(1)>'\"&amp;"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
WIDTHS = {"laptop": 1366, "phone": 375}
KINDS = ("campaign", "connect", "headroom", "reinforce", "day-ahead", "bounds", "microgrid", "fit")


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert not stop.value.code


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    wind = [0.2 + 0.8 * (row * 7 % 11) / 10 for row in range(24 * 12)]
    prices = {"market": [50] * 24, MARKUP: {"series": "series.csv", "column": "wind"}}
    case = line(folder, {"wind": wind}, name=MARKUP, prices=prices, generators=[FARM | {"name": MARKUP, "scale_mw": 6}])
    shared = {"case": str(case), "name": MARKUP}
    (folder / "spec.yaml").write_text(yaml.safe_dump(shared | {"policy": ["none", "curtail"], "runs": 1, "steps": 96}))
    named = ["--set", f"name={yaml.safe_dump(MARKUP).splitlines()[0]}"]
    with chdir(folder):
        command("bench", "spec.yaml", "--out", "campaign", "--jobs", 1)
        command("day-ahead", "chapter2", "--set", "price_sweep=[]", "--out", "day-ahead", "--jobs", 1, *named)
        command("bounds", "ch9", "--set", "methods=[sdp]", "--set", "periods=1", "--out", "bounds", "--jobs", 1, *named)
        sized = ["--set", "unserved_eur_per_kwh=0.5", "--set", "storage=battery", "--set", "start=cyclic"]
        command("size-microgrid", "microgrid", *sized, "--out", "microgrid", "--jobs", 1, *named)
        fitted = ["--column", "wind", "--order", 1, "--components", 1, "--step-minutes", 60]
        command("fit-models", "series.csv", *fitted, "--out", "fit.json", "--report", "fit.html", "--jobs", 1)
    growing = {"years": 2, "stands_for_year": True, "policy": "lifo", "options": [CABLE | {"name": MARKUP}]}
    return {
        "campaign": folder / "campaign" / "report" / "index.html",
        "connect": anmctl.connect(shared | {"queue": [site(f"{MARKUP}2", 3)]}, folder / "connect").report,
        "headroom": anmctl.headroom(shared | {"site": {"process": "wind"}}, folder / "headroom").report,
        "reinforce": anmctl.reinforce(shared | growing, folder / "reinforce").report,
        "fit": folder / "fit.html",
    } | {kind: folder / kind / "report.html" for kind in ("day-ahead", "bounds", "microgrid")}


@pytest.fixture(scope="module")
def opened():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)

        @contextmanager
        def opened(path, width):
            page, troubles = browser.new_page(viewport={"width": width, "height": 800}), []
            page.on("console", lambda message: troubles.append(message.text))
            page.on("pageerror", lambda error: troubles.append(str(error)))
            page.on("dialog", lambda dialog: (troubles.append("a dialog"), dialog.dismiss()))
            page.on(
                "request",
                lambda request: (
                    troubles.append(request.url[:80])
                    if request.url != path.as_uri() and not request.url.startswith("data:")
                    else None
                ),
            )
            page.goto(path.as_uri())
            yield page
            page.close()
            assert troubles == []

        yield opened
        browser.close()


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_report_opens_with_its_finding_and_fits_the_screen(reports, opened, kind, width):
    with opened(reports[kind], width) as page:
        assert page.locator("h1 + .finding").inner_text().strip()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(
            "[...document.images].every((image) => image.naturalWidth && image.src.startsWith('data:'))"
        )
        assert page.locator("img").count()
        assert kind == "fit" or MARKUP in page.locator("h1").inner_text()


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_traces_zoom_and_tell_their_values(reports, opened, width):
    steps = anmctl.read_results(reports["campaign"].parents[1])
    with opened(reports["campaign"], width) as page:
        figure = page.locator(".traces").first
        panel = figure.locator("svg").first
        panel.scroll_into_view_if_needed()
        assert figure.get_attribute("data-shown") == "0:95" and MARKUP[:15] in figure.inner_text()

        box = panel.bounding_box()
        left, across, middle = box["x"] + 48, box["width"] - 56, box["y"] + 50
        page.mouse.move(left + across * 19 / 95, middle)
        page.mouse.down()
        page.mouse.move(left + across * 38 / 95, middle)
        page.mouse.up()
        assert figure.get_attribute("data-shown") == "19:38"

        page.mouse.move(left + across * 5 / 19, middle)
        row = steps.steps(steps.cells["cell"][0]).iloc[24]
        assert figure.locator(".bar output").inner_text() == row["time"][:16].replace("T", " ")
        assert float(figure.locator(".legend output").nth(1).inner_text()) == pytest.approx(
            row[f"{MARKUP}.potential_mw"]
        )

        for button, shown in (("Later", "29:48"), ("Zoom in", "33:44"), ("All", "0:95")):
            figure.get_by_role("button", name=button).click()
            assert figure.get_attribute("data-shown") == shown
