"""The console in headless Chromium."""

import json
import os
import shutil
import signal
import socket
import time
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest
import viser
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import sync_playwright
from sensor_msgs.msg import JointState
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from exo_bringup.cli import main
from exo_bringup.console import words
from exo_interfaces.msg import BridgeStatus, RehabilitationPhase, SitToStandPhase, StepPhase

FLAGS = [
    *("--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--enable-unsafe-swiftshader"),
    "--host-resolver-rules=MAP rebound.test 127.0.0.1",
]
# The 3-D view is built and updated, but not rasterised: in software that takes more CPU than all other tests.
NO_PIXELS = """for (const call of ["drawArrays", "drawElements", "drawArraysInstanced", "drawElementsInstanced"])
    WebGL2RenderingContext.prototype[call] = () => {}"""
# When each title was last put on the page, in s of the clock that `time.time` reads.
TIME_TITLES = """window.shown = {};
    new MutationObserver(() => shown[document.getElementById("exo-title").textContent] = Date.now() / 1000)
        .observe(document.getElementById("exo-title"), {childList: true})"""
# Whether all of an element's content is inside the window, with nothing drawn over it.
IN_VIEW = """element => {
    const box = element.getBoundingClientRect(), shares = [0.1, 0.5, 0.9];
    const top = (x, y) => document.elementFromPoint(box.x + x * box.width, box.y + y * box.height);
    return shares.every(x => shares.every(y => element.contains(top(x, y))));
}"""
OPENS = """address => new Promise(done => {
    const socket = new WebSocket(address);
    socket.onopen = () => done(true);
    socket.onerror = () => done(false);
})"""
ADDRESS = r"Console: (http://127.0.0.1:(\d+)/\S+/(\S+))\n"
CONSOLE = ("--console", "--console-port", 0)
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
    pages = [panel, words.facts([(MARKUP, MARKUP)])]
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


class Operator:
    """At the page, and with an ear on the robot's own topics."""

    def __init__(self, lab, page):
        self.lab, self.page = lab, page

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).locator("visible=true").click(force=True)

    def field(self, label):
        return self.page.locator(f"xpath=//label[text()='{label}']/following::input[1]")

    def sees(self, text, **options):
        (element := self.page.get_by_text(text, exact=True)).wait_for(**options)
        return element

    def status(self, condition=lambda _: True):
        return self.lab.hear("/exo/bridge", BridgeStatus, condition)

    def order(self, name, condition):
        self.repeat(partial(self.click, name), condition)

    def repeat(self, action, condition):
        """The console drops an order that a busy computer cannot deliver at once, and an operator gives it again."""
        for _ in range(40):
            action()
            again = time.monotonic() + 10
            if condition(self.status(lambda each, again=again: condition(each) or time.monotonic() > again)):
                return
        pytest.fail("the order had no effect")

    def recover(self):
        self.order("Reset faults", lambda each: not each.fault)
        self.order("Activate", lambda each: each.active)


@pytest.fixture
def operator(lab, browser):
    return Operator(lab, browser.page)


def test_the_console_needs_its_token_and_then_works_the_robot(lab, browser, operator):
    robot = lab.start("robot", *lab.exo, "up", "x2_transparent", *lab.light, *CONSOLE, "--no-record")
    address, port, token = robot.expect(ADDRESS).groups()
    page = browser.page

    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", int(port)))  # a server on every address would answer here
    operator.status(lambda each: each.active)
    page.goto(address.replace(token, "guess"))
    operator.field("Token").fill(token[:-1])
    operator.click("Unlock")
    operator.sees("That is not the token.")
    assert page.get_by_role("button", name="Activate").count() == page.get_by_text("ACTIVE").count() == 0
    operator.field("Token").fill(token)
    operator.click("Unlock")

    operator.sees("ACTIVE")
    assert page.url == address
    operator.sees("missed cycles")
    assert page.locator(".uplot").count() == 3
    assert page.get_by_role("button", name="End walk").count() == 0
    operator.order("EMERGENCY STOP", lambda each: each.fault)
    page.get_by_text("ordered by the operator. Mend the cause").wait_for()
    operator.recover()

    operator.click("Gains", "tab")
    page.get_by_role("textbox", name="gain_level").fill("7")
    operator.click("Apply")
    page.get_by_text("Apply: Parameter wecc.gain_level out of range").wait_for()
    page.wait_for_function("[...document.querySelectorAll('input')].every(field => field.value != '7')")
    page.get_by_role("textbox", name="gain_level").fill("0.5")
    operator.order("Apply", lambda each: list(each.stamp.gain_values) == [0.5])
    operator.order("Stop", lambda each: not each.active)
    operator.field("Controller").click(force=True)
    operator.click("simplified", "option")
    operator.order("Switch controller", lambda each: each.stamp.controller == "simplified")

    torque = lab.node.create_publisher(JointState, "/exo/desired_torque", 1)
    lab.until(lambda: torque.publish(JointState(name=[MARKUP], effort=[1.0])) or page.get_by_text(MARKUP).count())
    assert page.locator("img[src=x]").count() == 0
    assert all(each.startswith((f"http://127.0.0.1:{port}/", "blob:", "data:")) for each in browser.addresses)
    assert not browser.errors

    page.close()
    os.kill(next(pid for pid, line in robot.descendants().items() if "node console" in line), signal.SIGKILL)
    assert not operator.status(lambda each: "console ended" in each.warning).fault
    assert robot.end() == 0


def test_a_dead_or_hung_console_and_a_lost_robot_are_shown_over_everything_within_a_second(lab, browser, operator):
    robot = lab.start("robot", *lab.exo, "up", "x2_transparent", *lab.light, "--no-record")
    page, consoles = browser.page, []

    def open_console():
        consoles.append(lab.start(f"console{len(consoles)}", *lab.exo, "console", "--console-port", 0))
        page.goto(consoles[-1].expect(ADDRESS)[1])
        page.evaluate(TIME_TITLES)
        operator.sees("missed cycles")

    def revive(process):
        process.popen.send_signal(signal.SIGCONT)
        page.locator("#exo-cover").wait_for(state="hidden")
        operator.recover()

    def is_shown_in_time(process, number, title, cover):
        operator.sees("ACTIVE")
        process.popen.send_signal(number)
        sent = time.time()
        time.sleep(1)
        assert operator.sees(title).evaluate(IN_VIEW)
        assert operator.sees(cover).evaluate(IN_VIEW)
        assert "The robot may still be moving" in page.get_by_role("alert").filter(has_text=cover).inner_text()
        assert "ACTIVE" not in page.inner_text("body") + page.title()
        assert page.evaluate("document.elementFromPoint(innerWidth - 50, innerHeight - 9).role") == "alert"
        assert page.get_by_role("button", name="EMERGENCY STOP").evaluate(IN_VIEW)
        assert page.get_by_role("button", name="Activate").is_disabled()
        return page.evaluate("shown")[title] - sent < 1

    def at_best(attempt, mend):
        """A busy computer may hold the browser itself up, but not ten times in a row."""
        for _ in range(10):
            if attempt():
                return
            mend()
        pytest.fail("the page took over a second")

    open_console()
    at_best(
        lambda: is_shown_in_time(robot, signal.SIGSTOP, "NO SIGNAL", "The robot's signal is lost"),
        partial(revive, robot),
    )
    revive(robot)
    lost = ("NO CONNECTION", "The connection is lost")
    at_best(lambda: is_shown_in_time(consoles[-1], signal.SIGSTOP, *lost), lambda: revive(consoles[-1]))
    revive(consoles[-1])
    at_best(lambda: is_shown_in_time(consoles[-1], signal.SIGKILL, *lost), open_console)
    page.keyboard.press("Escape")
    page.get_by_text("NOT SENT").wait_for()
    assert operator.status().active


def test_an_activation_that_waited_for_a_hung_console_is_dropped(lab):
    robot = lab.start(
        "robot",
        *lab.exo,
        "up",
        "x2_transparent",
        *lab.light,
        *CONSOLE,
        "--set=safety.start_inactive=true",
        "--no-record",
    )
    _, port, token = robot.expect(ADDRESS).groups()
    with connect(f"ws://127.0.0.1:{port}/{token}/bar", proxy=None, max_queue=None) as bar:
        messages = map(json.loads, bar)
        seen = next(each["condition"]["time"] for each in messages if each["condition"]["title"] == "STOPPED")
        time.sleep(1.1)
        for order, answer in (("activate", "too late"), ("emergency_stop", "until a reset")):
            bar.send(json.dumps({"order": order, "label": order, "seen": seen}))
            assert answer in next(each["answer"] for each in messages if "answer" in each)
    assert lab.hear("/exo/bridge", BridgeStatus, lambda each: each.fault).stamp.activation == 0


def test_nothing_hides_the_stop_or_the_fault_and_the_keys_work_everywhere(lab, browser, operator):
    robot = lab.start("robot", *lab.exo, "up", "x2_transparent", *lab.light, *CONSOLE, "--no-record")
    page = browser.page
    page.goto(robot.expect(ADDRESS)[1])
    operator.status(lambda each: each.active)
    operator.click("Gains", "tab")
    focuses = {
        "Escape": page.get_by_role("textbox", name="gain_level").focus,
        "Space": partial(page.mouse.click, 650, 800),  # the 3-D view
    }
    for key, focus in focuses.items():
        focus()
        operator.repeat(partial(page.keyboard.press, key), lambda each: each.fault)
        operator.recover()
    page.get_by_role("button", name="Reset faults").focus()
    operator.repeat(partial(page.keyboard.press, "Space"), lambda each: each.fault)

    stop, fault = page.get_by_role("button", name="EMERGENCY STOP"), page.get_by_text("Mend the cause")

    def check(least_width, least_height):
        assert all(element.evaluate(IN_VIEW) for element in (stop, operator.sees("FAULT"), fault))
        size = stop.bounding_box()
        assert size["width"] >= least_width and size["height"] >= least_height

    check(200, 100)
    below_the_bar = stop.bounding_box()["height"] + 22
    targets = [
        each.bounding_box() for each in page.locator("#root :is(button, [role=tab], [role=button]):visible").all()
    ]
    assert len(targets) > 5
    places = [(each["x"] + each["width"] / 2, each["y"] + each["height"] / 2) for each in targets if each]
    for x, y in [*places, (1100, below_the_bar + 25), (1290, below_the_bar), (330, below_the_bar)]:  # these collapse
        page.mouse.click(x, y)
        page.mouse.wheel(0, 3000)
        check(200, 100)
    for width, height in ((800, 300), (360, 640), (320, 200)):
        page.set_viewport_size({"width": width, "height": height})
        page.mouse.wheel(3000, 3000)
        check(140, 60)


def test_the_12_joint_robot_counts_no_steps_while_stopped_and_ends_its_walk_on_a_button(lab, browser, operator, read):
    changes = ("steps=10000", "safety.start_inactive=true", "safety.stop_button=0")
    options = (*lab.lenient, *CONSOLE, "--out", "run", *(f"--set={change}" for change in changes))
    # In lock-step, since a busy computer's pauses would trip the watchdog of a 1 ms cycle.
    robot = lab.start("robot", *lab.exo, "run", "atalante_rehab", *options)
    page = browser.page
    page.goto(robot.expect(ADDRESS)[1])

    def fact(name):
        return page.locator(f"xpath=//td[text()='{name}']/following::td[1]").inner_text()

    lab.until(lambda: int(fact("time").split()[0]) >= 4)  # enough for two steps
    assert (fact("activity"), fact("steps taken")) == ("standing", "0")
    operator.order("Activate", lambda each: each.active)
    lab.hear("/exo/phase", RehabilitationPhase, lambda phase: phase.steps_taken, qos=100)
    while robot.popen.poll() is None and not page.get_by_text("finishes its step").count():
        operator.click("End walk")
        with suppress(BrowserTimeout):
            page.get_by_text("finishes its step").wait_for(timeout=5000)
    assert robot.end(None) == 0, robot.text

    bag = read(lab.folder / "run", "exo/sensors", "exo/phase")
    pressed = next(each.stamp.cycle for each in bag["exo/sensors"] if each.buttons == 2)
    before = next(each for each in bag["exo/phase"] if each.stamp.cycle >= pressed)
    last = bag["exo/phase"][-1]
    assert last.activity == RehabilitationPhase.FINISHED
    assert 1 <= last.steps_taken - before.steps_taken <= 2
    assert main(["replay", str(lab.folder / "run")]) == 0


def test_no_other_page_or_host_name_gets_in_even_with_the_token(lab, browser, operator, tmp_path):
    console = lab.start("console", *lab.exo, "console", "--console-port", 0)
    address, port, token = console.expect(ADDRESS).groups()
    page, sockets = browser.page, [f"ws://127.0.0.1:{port}/{token}{part}" for part in ("", "/bar")]
    page.goto(address)
    operator.sees("WAITING")
    assert all(page.evaluate(OPENS, each) for each in sockets)
    page.goto(address.replace("127.0.0.1", "localhost", 1))
    operator.sees("Waiting for a run.")

    (tmp_path / "other.html").write_text(f'<iframe src="{address}"></iframe>')
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/other.html")
        other.shutdown()
    assert not any(page.evaluate(OPENS, each) for each in sockets)
    assert "EMERGENCY STOP" not in page.frames[1].content()

    assert page.goto(address.replace("127.0.0.1", "rebound.test")).status == 403
    assert not any(page.evaluate(OPENS, each.replace("127.0.0.1", "rebound.test")) for each in sockets)
    with pytest.raises(InvalidStatus, match="403"):
        connect(sockets[0], origin="null", proxy=None)

    with connect(f"ws://127.0.0.1:{port}/guess/bar", proxy=None) as bar, pytest.raises(ConnectionClosed):
        bar.recv()
    protocol = [f"viser-v{viser.__version__}"]
    with connect(sockets[0], subprotocols=protocol, proxy=None) as admitted:
        assert admitted.recv()
    with (
        connect(f"ws://127.0.0.1:{port}/guess", subprotocols=protocol, proxy=None) as guess,
        pytest.raises(TimeoutError),
    ):
        guess.recv(timeout=1)
    assert console.end() == 0


def test_a_lab_s_channels_are_plotted_its_phase_is_shown_and_its_gain_is_live(lab, browser, operator, my_lab):
    slow = ("--set", "robot.overrides.period=0.012", "--set", "safety.frozen_time=5", "--no-record")
    path = os.pathsep.join(filter(None, [str(my_lab), os.environ.get("PYTHONPATH")]))
    robot = lab.start("robot", *lab.exo, "up", "knee_assist", *lab.lenient, *slow, *CONSOLE, PYTHONPATH=path)
    browser.page.goto(robot.expect(ADDRESS)[1])
    operator.sees("extending")
    browser.page.wait_for_function("[...document.querySelectorAll('input')].some(each => each.value == 'emg [mV]')")
    operator.field("Channel").click(force=True)
    operator.click("envelope [mV]", role="option")
    browser.page.locator(".uplot", has_text="value").wait_for()

    operator.click("Gains", role="tab")
    operator.field("gain").fill("35")
    operator.order("Apply", lambda each: list(each.stamp.gain_values) == [35])
    assert not browser.errors and robot.end() == 0
