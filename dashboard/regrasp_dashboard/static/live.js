// Keeps a page current. The server sends the HTML of each part that changed, already escaped.
"use strict";

const SILENCE_MS = 7000;
const address = document.currentScript.dataset.events;
let source;
let silence;

function setLost(lost) {
  const text = "This page has lost the dashboard. What it shows is stale.";
  const banner = document.getElementById("lost");
  if (document.body.classList.contains("lost") === lost) return;
  document.body.classList.toggle("lost", lost);
  banner.textContent = lost ? text : "";
  banner.className = lost ? "notice urgent" : "";
}

function arrange(ids) {
  const list = document.getElementById("rows");
  let next = list.firstElementChild;
  for (const id of ids) {
    const row = document.getElementById(id) ?? Object.assign(document.createElement("li"), { id });
    if (row === next) next = row.nextElementSibling;
    else list.insertBefore(row, next);
  }
  while (list.children.length > ids.length) list.lastElementChild.remove();
}

function apply({ order, ...parts }) {
  // Someone at a keyboard must not lose their place to an update.
  const focused = document.activeElement.id;
  const opened = [...document.querySelectorAll("details[open]")].map((details) => details.id);
  if (order) arrange(order);
  for (const [id, html] of Object.entries(parts)) document.getElementById(id).innerHTML = html;
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

function expectMore() {
  clearTimeout(silence);
  silence = setTimeout(async () => {
    setLost(true);
    listen();
    const answer = await fetch(location.pathname, { method: "HEAD" }).catch(() => null);
    if (answer?.redirected) location.assign(answer.url); // the login has run out
  }, SILENCE_MS);
}

function listen() {
  source?.close();
  source = new EventSource(address);
  source.onmessage = (event) => {
    apply(JSON.parse(event.data));
    setLost(false);
    expectMore();
  };
  source.onerror = () => setLost(true);
  expectMore();
}

// A browser allows a site six connections, so a hidden tab gives its own up.
function followVisibility() {
  if (!document.hidden) return listen();
  source?.close();
  clearTimeout(silence);
  setLost(true);
}

document.addEventListener("visibilitychange", followVisibility);
followVisibility();
