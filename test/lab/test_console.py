"""The console in headless Chromium."""

import os
import shutil
import signal
import socket
import time
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from exo_bringup.console import words
from exo_interfaces.msg import BridgeStatus, SitToStandPhase, StepPhase

FLAGS = [
    *("--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--enable-unsafe-swiftshader"),
]
# The 3-D view is built and updated, but not rasterised: in software that takes more CPU than all other tests.
NO_PIXELS = """for (const call of ["drawArrays", "drawElements", "drawArraysInstanced", "drawElementsInstanced"])
    WebGL2RenderingContext.prototype[call] = () => {}"""
MARKUP = "<img src=x onerror=alert(1)>"


def test_phases_are_put_in_words_and_names_stay_text():
    rows = dict(words.phase_rows(SitToStandPhase(activity=1, assistance=2, events=6)))
    assert (rows["activity"], rows["assistance"], rows["events"]) == (
        "standing up",
        "done",
        "seat off, start assistance",
    )
    phase = StepPhase(state=103, step_type="closing", leg="left", size=2, length=0.35, width=0.45, refusal=MARKUP)
    panel = words.pilot_panel(phase)
    assert all(text in panel for text in ("stride stance", "closing", "left", "2: 0.35 m long, 0.45 m wide"))
    pages = [panel, words.banner(BridgeStatus(fault=MARKUP, warning=MARKUP), 0), words.facts([(MARKUP, MARKUP)])]
    assert all("&lt;img" in page and "<img" not in page for page in pages)


@pytest.fixture
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=FLAGS)
        page = chromium.new_page(viewport={"width": 1300, "height": 1000}, device_scale_factor=0.5)
        page.add_init_script(NO_PIXELS)
        page.set_default_timeout(600_000)
        seen = SimpleNamespace(page=page, addresses=[], errors=[])
        page.on("request", lambda request: seen.addresses.append(request.url))
        page.on("pageerror", lambda error: seen.errors.append(error))
        yield seen
        chromium.close()


def test_the_console_needs_its_token_and_then_works_the_robot(lab, browser):
    robot = lab.start(
        "robot", *lab.exo, "up", "x2_transparent", *lab.light, "--console", "--console-port", 0, "--no-record"
    )
    address, port, token = robot.expect(r"Console: (http://127.0.0.1:(\d+)/\S+/(\S+))\n").groups()
    page = browser.page

    def click(name, role="button"):
        page.get_by_role(role, name=name, exact=True).locator("visible=true").click(force=True)

    def field(label):
        return page.locator(f"xpath=//label[text()='{label}']/following::input[1]")

    def status(condition):
        return lab.hear("/exo/bridge", BridgeStatus, condition)

    def order(name, condition):
        """The console drops an order that a busy computer cannot deliver at once, and an operator clicks again."""
        for _ in range(40):
            click(name)
            again = time.monotonic() + 10
            if condition(status(lambda each, again=again: condition(each) or time.monotonic() > again)):
                return
        pytest.fail(f"{name} had no effect")

    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", int(port)))  # a server on every address would answer here
    status(lambda each: each.active)
    page.goto(address.replace(token, "guess"))
    field("Token").fill(token[:-1])
    click("Unlock")
    page.get_by_text("That is not the token.").wait_for()
    assert page.get_by_role("button", name="Activate").count() == page.get_by_text("ACTIVE").count() == 0

    page.goto(address)
    page.get_by_text("ACTIVE", exact=True).wait_for()
    page.get_by_text("missed cycles").wait_for()
    assert page.locator(".uplot").count() == 3
    order("EMERGENCY STOP", lambda each: each.fault)
    page.get_by_text("ordered by the operator. Mend the cause").wait_for()
    order("Reset faults", lambda each: not each.fault and not each.active)
    order("Activate", lambda each: each.active)

    click("Gains", "tab")
    page.get_by_role("textbox", name="gain_level").fill("7")
    click("Apply")
    page.get_by_text("Apply: Parameter wecc.gain_level out of range").wait_for()
    page.wait_for_function("[...document.querySelectorAll('input')].every(field => field.value != '7')")
    page.get_by_role("textbox", name="gain_level").fill("0.5")
    order("Apply", lambda each: list(each.stamp.gain_values) == [0.5])
    order("Stop", lambda each: not each.active)
    field("Controller").click(force=True)
    click("simplified", "option")
    order("Switch controller", lambda each: each.stamp.controller == "simplified")
    assert all(each.startswith((f"http://127.0.0.1:{port}/", "blob:", "data:")) for each in browser.addresses)
    assert not browser.errors

    page.close()
    os.kill(next(pid for pid, line in robot.descendants().items() if "node console" in line), signal.SIGKILL)
    assert not status(lambda each: "console ended" in each.warning).fault
    assert robot.end() == 0
