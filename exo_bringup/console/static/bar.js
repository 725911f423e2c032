// The bar above viser's page: the emergency stop, the orders, and the robot's condition in words.
"use strict";
(() => {
  const STOP_KEYS = ["Escape", " "];
  const MAY_MOVE = "The robot may still be moving, and this page cannot stop it. Use the wired emergency stop.";
  const CAUSES = {
    closed: "The console's process has ended, or the connection to it is lost.",
    silent: "The console does not answer.",
    refused: "Another console has taken this one's place: open the address that it printed.",
  };

  const part = (name) => document.getElementById(`exo-${name}`);
  const orderButtons = [...part("orders").children];
  const link = new Worker("/bar_link.js");
  let last = null; // the last condition that the console sent

  function write(element, text) {
    if (element.textContent !== text) element.textContent = text;
  }

  function show(condition) {
    part("bar").dataset.tone = condition.tone;
    for (const name of ["title", "text", "warning"]) write(part(name), condition[name]);
    const [heading, advice] = part("cover").children;
    const lostPart = condition === last ? "The robot's signal" : "The connection";
    write(heading, condition.lost ? `${lostPart} is lost` : "");
    write(advice, !condition.lost ? "" : last?.ended ? "The run is over." : MAY_MOVE);
    if (condition.lost && part("cover").hidden) write(part("answer"), "");
    part("cover").hidden = !condition.lost;
    document.getElementById("root").inert = condition.lost;
    document.title = `${condition.title} · exo`;
    for (const button of orderButtons) {
      button.disabled = condition.lost && button.dataset.order !== "stop";
      if (button.dataset.order === "end_walk") button.hidden = !last?.walks;
    }
  }

  function showLoss(cause) {
    const known = last?.ended ? last.text : last?.fault;
    const text = CAUSES[cause] + (known ? ` Last heard: ${known}` : "");
    show({ tone: "alarm", title: "NO CONNECTION", text, warning: "", lost: true });
  }

  function send(order, label) {
    write(part("answer"), `${label}: …`);
    link.postMessage({ order, label, seen: last?.time ?? 0 });
  }

  link.onmessage = ({ data }) => {
    if (data.condition) show((last = data.condition));
    else if (data.loss) showLoss(data.loss);
    else if (data.answer.startsWith(data.label.toLowerCase())) write(part("answer"), data.answer);
    else write(part("answer"), `${data.label}: ${data.answer}`);
  };
  link.onerror = () => showLoss("closed");
  const token = new URLSearchParams(location.search).get("websocket").split("/").pop();
  link.postMessage({ address: `ws://${location.host}/${token}/bar` });

  const emergencyStop = () => send("emergency_stop", "Emergency stop");
  // On the press, since a hand that slides off a button makes no click.
  part("stop").addEventListener("pointerdown", emergencyStop);
  part("stop").addEventListener("click", (event) => event.detail === 0 && emergencyStop());
  for (const button of orderButtons) {
    button.addEventListener("click", () => {
      send(button.dataset.order, button.textContent);
      button.blur(); // or Enter would give the order again
    });
  }

  // These listeners are the first to get a key, whatever has the focus. A focused button must not get the space.
  for (const type of ["keydown", "keyup"]) {
    const takeStopKey = (event) => {
      if (!STOP_KEYS.includes(event.key)) return;
      event.preventDefault();
      event.stopImmediatePropagation();
      if (type === "keydown" && !event.repeat) emergencyStop();
    };
    window.addEventListener(type, takeStopKey, { capture: true });
  }

  function showKeys() {
    write(part("keys"), document.hasFocus() ? "or press Esc or Space" : "no keys until you click this page");
  }
  for (const type of ["focus", "blur"]) window.addEventListener(type, showKeys);
  showKeys();

  new ResizeObserver(() => {
    part("cover").style.setProperty("--exo-bar-height", `${part("bar").offsetHeight}px`);
  }).observe(part("bar"));
})();
