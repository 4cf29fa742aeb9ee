// The wearer's screen. It shows what the device decided, and can itself move no real hand.

import { follow } from "../feed.js";
import { Board } from "./board.js";
import { FlatStage } from "./flat-hand.js";

const element = (id) => document.getElementById(id);
const setup = JSON.parse(document.body.dataset.setup);
const [TICK_S, SILENCE_MS] = [1 / 16, 2500];

export const board = new Board(element("board"));
export const stage = await import("./stage.js")
  .then(({ Stage }) => new Stage(element("hand"), setup, element("board")))
  .catch((error) => {
    console.warn("The hand is flat, for want of three.js or WebGL:", error);
    return new FlatStage(element("hand"), setup);
  });
export let view = { lost: "Connecting." };
export const pose = [0, 0, 0, 0, 0];

function say(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function take(next) {
  if (String(next.n_saved ?? document.body.dataset.saved) !== document.body.dataset.saved) location.reload();
  view = next;
  board.take(view);
  document.body.classList.toggle("lost", Boolean(view.lost));
  say("lost", view.lost ? `Not connected. ${view.lost}` : "");
  say("cue", board.headline);
  say("score", board.score);
  document.dispatchEvent(new CustomEvent("view", { detail: view }));
}

let lastMs;
function frame(timeMs) {
  // A hidden page gets no frames, and that time does not count.
  const seconds = Math.min(Math.max(timeMs - (lastMs ?? timeMs), 0) / 1000, 0.5);
  lastMs = timeMs;
  // The device moves in sixteenths of a second, and the fingers glide between them.
  view.pose?.forEach((goal, n) => (pose[n] += (goal - pose[n]) * Math.min((2 * seconds) / TICK_S, 1)));
  const boardChanged = board.step(seconds, stage.renderer?.xr.isPresenting ? stage.doing : "");
  stage.step(seconds, pose, { lost: view.lost, boardChanged });
  say("doing", stage.doing);
}

function changeExercise() {
  const toBlocks = element("blocks").textContent === "Box and blocks";
  say("blocks", toBlocks ? "Objects" : "Box and blocks");
  if (toBlocks) stage.showBlocks();
  else stage.showObjects();
}

async function saveRound({ seconds, score }) {
  const body = new URLSearchParams({ seconds, blocks: score });
  const answer = await fetch(`${location.pathname}/rounds`, { method: "POST", body }).catch(() => null);
  if (answer?.status !== 204) stage.table.unsaved = true;
}

stage.run(frame);
follow(`${location.pathname}/events`, SILENCE_MS, take, () => take({ lost: "This screen has lost the dashboard." }));
const stayAwake = () => document.hidden || navigator.wakeLock?.request().catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
if (!(stage instanceof FlatStage)) {
  stage.onRound = saveRound;
  Object.assign(element("blocks"), { hidden: false, onclick: changeExercise });
  element("vr").onclick = () => stage.enterVr(changeExercise).catch(() => say("vr", "VR failed. Try again"));
  navigator.xr?.isSessionSupported("immersive-vr").then((supported) => (element("vr").hidden = !supported));
}
