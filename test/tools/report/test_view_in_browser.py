import json
import os
import shutil

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.tools.report.run_report import write_results

webdriver = pytest.importorskip("selenium.webdriver")
CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(
    not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver on the PATH"
)

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-background-networking"),
    *("--disable-component-update", "--no-first-run", "--window-size=1000,1300"),
    *["--no-sandbox"] * (os.geteuid() == 0),
]
# Once the next frame is drawn: a hash of the picture, and the columns of its red and green pixels.
LOOK = """
const done = arguments[0], canvas = document.querySelector("canvas");
requestAnimationFrame(() => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const seen = { hash: 0, red: [], green: [] };
  for (let k = 0; k < data.length; k += 4) {
    const r = data[k], g = data[k + 1], b = data[k + 2];
    seen.hash = (seen.hash * 31 + r + g + b) | 0;
    if (r > 200 && g < 80 && b < 80) seen.red.push((k / 4) % canvas.width);
    if (r < 110 && g > 170 && b < 140) seen.green.push((k / 4) % canvas.width);
  }
  done({ ...seen, text: document.getElementById("view").innerText });
});
"""


@pytest.fixture(scope="module")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in FLAGS:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        driver.get("about:blank")
        driver.get_log("performance")
        yield driver


@pytest.fixture
def browser(chromium):
    """Fails a test whose page logs an error, or asks for anything but itself."""
    chromium.get("about:blank")
    yield chromium
    assert [entry for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"] == []
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = {
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    }
    pages = {url for url in asked if not url.startswith(("data:", "about:"))}
    assert pages == {chromium.current_url.partition("#")[0]}


def report(folder, scenario, run):
    write_results(folder, scenario, run)
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def tunnel(tmp_path_factory, hexacopter, tunnel_run):
    return report(tmp_path_factory.mktemp("tunnel"), hexacopter, tunnel_run())


def look(browser):
    return browser.execute_async_script(LOOK)


def test_dragging_touching_and_keys_change_the_picture(browser, tunnel):
    browser.get(tunnel)
    canvas, seen = browser.find_element("tag name", "canvas"), [look(browser)["hash"]]
    webdriver.ActionChains(browser, 0).drag_and_drop_by_offset(canvas, 80, 20).perform()
    seen.append(look(browser)["hash"])
    for key in (webdriver.Keys.LEFT, "+", "f"):
        canvas.send_keys(key)
        seen.append(look(browser)["hash"])
    x, y = canvas.rect["x"] + 300, canvas.rect["y"] + 100
    for fingers in (1, 2):
        for kind, count, reach in (("Start", fingers, 20), ("Move", fingers, 60), ("End", 0, 0)):
            points = [{"x": x + side * reach, "y": y, "id": side + 1} for side in (1, -1)[:count]]
            touch = {"type": f"touch{kind}", "touchPoints": points}
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
        seen.append(look(browser)["hash"])
    assert len(set(seen)) == len(seen)
    browser.find_element("id", "view-reset").click()
    assert look(browser)["hash"] == seen[0]


def test_scrubbing_moves_the_vehicle_and_turns_the_failed_rotor_red(browser, tunnel):
    browser.get(f"{tunnel}#follow=0")
    before = look(browser)
    browser.find_element("id", "view-time").send_keys(webdriver.Keys.END)
    after = look(browser)
    assert np.mean(after["green"]) > np.mean(before["green"]) + 300
    assert before["red"] == []
    assert np.mean(after["red"]) == pytest.approx(np.mean(after["green"]), abs=15)
    for text in ("10.00 s", "true mode: rotor_1_failed", "plan: rotor_2_failed", "at 30.00,"):
        assert text in after["text"]
    assert "Dashed lines" not in browser.page_source


def test_it_plays_from_the_time_in_the_address_to_the_end(browser, tunnel):
    browser.get(f"{tunnel}#t=9.8")
    assert "9.80 s" in look(browser)["text"]
    browser.find_element("id", "view-play").click()
    assert any("10.00 s" in look(browser)["text"] for _ in range(300))
    assert "Pause" not in look(browser)["text"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_diverged_run_is_shown_until_it_is_lost(browser, tmp_path, hexacopter, tunnel_run):
    run = tunnel_run(points=20)
    run.true_states[-4:] = [np.full(12, value) for value in (1e6, 1e200, np.inf, np.nan)]
    run.plans[10][1][0] = np.full((20, 3), np.nan)
    run.obstacles[0] = np.nan
    browser.get(report(tmp_path, hexacopter, run) + "#t=1&follow=0")
    assert look(browser)["green"]
    browser.find_element("id", "view-time").send_keys(webdriver.Keys.END)
    assert "diverged" in look(browser)["text"]


def test_a_spacecrafts_mode_names_stay_text(browser, tmp_path):
    name = "</script><!--<b>"
    changes = {"model.modes.0.name": name, "simulation.duration": 30}
    scenario = jm.load_scenario("spacecraft", changes)
    run = simulate(scenario)
    run.plans = [(0.0, {0: np.eye(3)})]
    browser.get(report(tmp_path, scenario, run))
    assert look(browser)["text"].count(name) == 3  # true, detected, and planned for
    assert browser.find_elements("tag name", "b") == []
