// The cue, the ball and the score. They are drawn on a canvas, so that VR can show the same.

import { drawHand } from "./flat-hand.js";

const [WIDTH, HEIGHT, TRACK] = [720, 900, 250];
const [INK, QUIET, TARGET, BALL, PAPER] = ["#f4f6f8", "#7d8fa0", "#5fd68a", "#ffc247", "#14202b"];
const WAYS = { left: [-1, 0], right: [1, 0], rest: [0, 1], feet: [0, 1], open: [0, 1], release: [0, 1] };
const FIST = [1, 1, 1, 1, 1];
const POSES = { grasp: FIST, close: FIST, open: [0, 0, 0, 0, 0], release: [0, 0, 0, 0, 0] };
["thumb", "index", "middle", "ring", "little"].forEach((name, finger) => {
  POSES[name] = FIST.map((_, other) => Number(other === finger));
});
const VERDICTS = { hit: "✓ Well done", miss: "Not this time", spoiled: "That one does not count" };
const own = (table, key) => (Object.hasOwn(table, key) ? table[key] : undefined);

export class Board {
  // From -1 to 1, where the target is.
  ball = 0;
  #view = { lost: "Connecting" };
  #drawn;

  constructor(canvas) {
    this.pen = canvas.getContext("2d");
  }

  take(view) {
    if (view.cue !== this.#view.cue) this.ball = 0;
    this.#view = view;
  }

  get headline() {
    const { lost, cue, verdict, words } = this.#view;
    if (lost) return "Not connected";
    return cue ? cue[0].toUpperCase() + cue.slice(1) : (own(VERDICTS, verdict) ?? words);
  }

  get score() {
    const { lost, state, calibration, hits, trials, movements } = this.#view;
    if (lost || state === "standby") return "";
    if (state === "free") return `Grasps: ${movements}`;
    return !trials ? "" : calibration ? `Tries: ${trials}` : `${hits} of ${trials}`;
  }

  // The ball's speed is the confidence above chance, so where it ends agrees with the trial's verdict.
  // Returns whether the picture changed.
  step(seconds, footnote) {
    const lead = this.#lead();
    if (lead !== undefined) {
      const { cue } = this.#view;
      const moved = cue ? 1.2 * lead * seconds : (lead - this.ball) * Math.min(4 * seconds, 1);
      this.ball = Math.max(-1, Math.min(1, this.ball + moved));
    }
    const shown = [this.headline, this.score, this.#view.cue, lead === undefined, footnote];
    const key = JSON.stringify([...shown, Math.round(this.ball * TRACK)]);
    if (key === this.#drawn) return false;
    this.#drawn = key;
    this.#draw(lead !== undefined, footnote);
    return true;
  }

  // From chance (0) to certainty (1) of the cued class. In free control, of any class but rest.
  #lead() {
    const { cue, state, confidence = {} } = this.#view;
    const classes = Object.entries(confidence);
    const wanted = (name) => (cue ? name === cue : state === "free" && name !== "rest");
    const found = classes.filter(([name]) => wanted(name.toLowerCase())).map(([, p]) => p);
    if (!found.length || classes.length < 2) return undefined;
    return (Math.max(...found) * classes.length - 1) / (classes.length - 1);
  }

  #draw(decoding, footnote) {
    const { pen } = this;
    const { lost, cue, state, calibration } = this.#view;
    pen.reset();
    pen.fillStyle = PAPER;
    pen.fillRect(0, 0, WIDTH, HEIGHT);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineCap: "round", lineJoin: "round" });
    pen.translate(WIDTH / 2, 0);
    this.#write(this.headline, cue || state === "trials" || state === "free" ? 90 : 400, cue ? 120 : 64);
    this.#write(this.score, 818, 72);
    this.#write(lost || footnote, 876, 36);
    if (lost) return;
    pen.translate(0, 480);
    const way = own(WAYS, cue) ?? [0, -1];
    if (cue) this.#symbol(cue, way, calibration);
    else if (state === "trials" || state === "baseline") this.#cross(state === "baseline" ? 150 : 0);
    if ((cue && !calibration) || state === "free") this.#track(way, decoding);
  }

  #symbol(cue, [x, y], alone) {
    const { pen } = this;
    pen.save();
    if (alone) pen.scale(1.8, 1.8);
    else pen.translate(x ? 0 : -200, x ? -170 : 0);
    const pose = own(POSES, cue);
    if (pose) drawHand(pen, pose, 280);
    else if (cue === "rest") this.#stroke(INK, 22, () => pen.arc(0, 0, 70, 0, 2 * Math.PI));
    else {
      pen.rotate(Math.atan2(y, x));
      this.#stroke(INK, 34, () => this.#lines([-100, 0, 100, 0], [30, -70, 100, 0], [30, 70, 100, 0]));
    }
    pen.restore();
  }

  #cross(y) {
    this.#stroke(INK, 20, () => this.#lines([-80, y, 80, y], [0, y - 80, 0, y + 80]));
  }

  // While the decoder withholds its answer, the ball is hollow and stays where it is.
  #track([x, y], decoding) {
    const { pen } = this;
    const reach = TRACK - 45 * Math.abs(y);
    pen.translate(y && this.#view.cue ? 110 : 0, x ? 60 : 0);
    this.#stroke(QUIET, 6, () => this.#lines([-x * reach, -y * reach, x * reach, y * reach]));
    this.#stroke(TARGET, 14, () => pen.arc(x * reach, y * reach, 62, 0, 2 * Math.PI));
    this.#stroke(BALL, 8, () => pen.arc(x * reach * this.ball, y * reach * this.ball, 42, 0, 2 * Math.PI));
    pen.fillStyle = decoding ? BALL : PAPER;
    pen.fill();
  }

  #lines(...lines) {
    for (const [fromX, fromY, toX, toY] of lines) {
      this.pen.moveTo(fromX, fromY);
      this.pen.lineTo(toX, toY);
    }
  }

  #stroke(strokeStyle, lineWidth, trace) {
    Object.assign(this.pen, { strokeStyle, lineWidth }).beginPath();
    trace();
    this.pen.stroke();
  }

  #write(text, y, size) {
    Object.assign(this.pen, { fillStyle: INK, font: `bold ${size}px system-ui, sans-serif` });
    const fit = Math.min(1, (WIDTH - 40) / this.pen.measureText(text).width);
    this.pen.font = `bold ${size * Math.max(fit, 0.5)}px system-ui, sans-serif`;
    this.pen.fillText(text, 0, y, WIDTH - 40);
  }
}
