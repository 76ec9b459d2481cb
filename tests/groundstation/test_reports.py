"""The pages in a real browser."""

import re
import shutil
import subprocess
from base64 import b64decode
from types import SimpleNamespace

import pytest
from selenium import webdriver

from groundstation.fleet import Fleet
from groundstation.fleet.flight_groups import flight_runs
from groundstation.reports import fleet_report, log_card, model_report, part_report
from onboard import InputError
from tests.office import day, exceed, fly

HOSTILE = "<script>document.title=1</script>$x^$"
#: A4 less its margins, in CSS pixels.
PRINT_WIDTH = 680


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromedriver"):
        pytest.skip("Chromium's driver is not installed")
    options = webdriver.ChromeOptions()
    for flag in ("--headless", "--no-sandbox", "--disable-background-networking"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def shown(browser, path):
    """The page's text, once it is known to be whole, offline and no wider than the paper."""
    browser.get(path.as_uri())
    size = {"width": PRINT_WIDTH, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert browser.execute_script("return document.documentElement.scrollWidth") <= PRINT_WIDTH
    assert browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []
    assert browser.title != "1"
    return browser.find_element("tag name", "body").text


def test_the_three_pages(toy, browser, tmp_path):
    fleet = Fleet.create(tmp_path / "fleet.db", toy.path)
    fleet.add_aircraft("A")
    for serial, component, hours in (HOSTILE, "beam", 95), ("R1", "rod", 0), ("spent", "beam", 120):
        fleet.add_part(serial, component, hours)
    fleet.install(HOSTILE, "A")
    fleet.ingest(toy.flights, "A")
    fleet.reprocess()

    text = shown(browser, fleet_report(fleet.path, tmp_path / "fleet.html", note=HOSTILE))
    assert text.count(HOSTILE) >= 3
    assert "2 flights have no rod installed" in text
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "screen"})
    table = browser.find_elements("tag name", "table")[2]
    for expected in (["0", "95.07", "120"], ["120", "95.07", "0"]):
        table.find_elements("tag name", "button")[3].click()
        assert [
            cell.text for cell in table.find_elements("css selector", "td:nth-child(4)")
        ] == expected

    text = shown(browser, part_report(fleet.path, HOSTILE, tmp_path / "part.html"))
    assert f"{fleet.history(HOSTILE).results[0].damage:.4g}" in text
    assert toy.bundle.id[:12] in text
    assert "not installed" in shown(
        browser, part_report(fleet.path, "spent", tmp_path / "part.html")
    )

    text = shown(
        browser, model_report(toy.path, [toy.flights[0], toy.survey[0]], tmp_path / "model.html")
    )
    assert "Not a test: the bundle was trained on toy-0.csv" in text
    assert len(browser.find_elements("tag name", "img")) == 5
    with pytest.raises(InputError, match="one of the inputs"):
        fleet_report(fleet.path, fleet.path)


def texts(browser, selector):
    return [element.text for element in browser.find_elements("css selector", selector)]


def test_urgent_alerts_are_banners_and_corrections_are_marked(fleet, browser, tmp_path):
    fly(fleet, "A", range(-5, 0), lost=[2])
    Fleet(fleet.path, by="Kim", reason=HOSTILE, work_order="W1").rename("B1", HOSTILE)
    Fleet(fleet.path, date=day(-1)).log_hours("A", 107, 5)
    text = shown(browser, fleet_report(fleet.path, tmp_path / "fleet.html"))
    assert [alert[:21] for alert in texts(browser, ".alert")] == ["A: FLIGHTS MISSING: 2"]
    assert "no rod installed" in texts(browser, ".remark")[0]
    assert f"{day(-1)} 5 107.0 7.00 5.00 +2.00 - 5 2" in text
    assert "CORRECTION: the beam B1 is now called" in text

    text = shown(browser, log_card(fleet.path, HOSTILE, tmp_path / "card.html"))
    assert [alert[:21] for alert in texts(browser, ".alert")] == ["A: FLIGHTS MISSING: 2"]
    (marked,) = texts(browser, ".marked")
    assert f"CORRECTION: the beam B1 is now called {HOSTILE} Kim {HOSTILE} W1" in marked
    assert "former serials\nB1" in text


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_a_card_of_3000_flights_prints_on_a_few_pages(fleet, browser, command, tmp_path):
    fleet.rename("B1", serial := 'B"}</style>\\')
    fly(fleet, "A", [number // 2 - 1500 for number in range(3000)], hours=0.05)
    exceed(fleet, "A", 7, "speed above 90")
    Fleet(fleet.path, by="Kim", work_order="W1", date=day(-9)).sign_off(serial, "no findings", 0.02)
    command("rotorlife", "report", "card", fleet.path, serial, "--out", tmp_path / "card.html")
    assert f"{day(-9)} Kim W1 no findings 1 0.02" in shown(browser, tmp_path / "card.html")
    printed = browser.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})["data"]
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=b64decode(printed))
    pages = text.decode().split("\f")[:-1]
    assert 2 < len(pages) <= 4
    counts = []
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert f"Log card: beam {serial}" in page
        runs = re.findall(r"due +(\d+) ", page)
        assert ("hours so far" in page) == bool(runs)
        counts += map(int, runs)
    assert sum(counts) == 3000
    assert "signature and stamp" in pages[-1]


def test_runs_of_flights_end_with_the_month_and_the_installation():
    def runs(flights):
        flown = [
            SimpleNamespace(label=str(number), installation=installation, time=time)
            for number, (installation, time) in enumerate(flights, 1)
        ]
        return [run.labels for run in flight_runs(flown)]

    times = ["2024-01-05", None, "2024-01-31", "2024-02-01", "2024-02-02"]
    assert runs(zip([1, 1, 1, 1, 2], times, strict=True)) == ["1–3", "4", "5"]
    assert runs([(1, None)] * 250) == ["1–100", "101–200", "201–250"]
    assert len(runs((1, f"{2020 + n // 12}-{n % 12 + 1:02}") for n in range(240))) == 20
