// The bar's socket and its watchdog. As a worker it keeps time while the page is busy drawing, or is hidden.
"use strict";

const PATIENCE = 600; // ms without the robot's condition, which the console sends 20 times a second
const RETRY = 500; // ms
const WRONG_TOKEN = 4401;

let socket = null;
let watchdog = null;

function expectCondition() {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => postMessage({ loss: "silent" }), PATIENCE);
}

function connect(address) {
  socket = new WebSocket(address);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.condition) expectCondition();
    postMessage(message);
  };
  socket.onclose = ({ code }) => {
    clearTimeout(watchdog);
    postMessage({ loss: code === WRONG_TOKEN ? "refused" : "closed" });
    if (code !== WRONG_TOKEN) setTimeout(connect, RETRY, address);
  };
}

onmessage = ({ data }) => {
  if (data.address) {
    connect(data.address);
    expectCondition();
  } else if (socket.readyState === WebSocket.OPEN) {
    socket.send(JSON.stringify(data));
  } else {
    postMessage({ label: data.label, answer: "NOT SENT: there is no connection" });
  }
};
