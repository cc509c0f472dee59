// Play, speed and the scrubber.

import { byId, setText } from "./dom.js";
import { clock } from "./format.js";

export class Player {
  #playing = false;
  #lastMs = 0;
  #frame = 0;

  constructor(from, until, onTime) {
    Object.assign(this, { from, until, onTime, t: from });
    Object.assign(byId("scrubber"), { min: from, max: until, oninput: ({ target }) => this.seek(+target.value) });
    byId("play").onclick = () => this.#play(!this.#playing);
    addEventListener("keydown", (event) => {
      if (event.target.matches("select, button, summary") || event.altKey || event.metaKey) return;
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) this.seek(this.t + step * (event.shiftKey ? 10 : 1));
      else if (event.key === " ") this.#play(!this.#playing);
      else return;
      event.preventDefault();
    });
  }

  seek(t) {
    this.t = Math.min(this.until, Math.max(this.from, t));
    byId("scrubber").value = this.t;
    setText(byId("time"), `${clock(this.t)} / ${clock(this.until)}`);
    this.onTime();
  }

  #play(playing) {
    this.#playing = playing;
    setText(byId("play"), playing ? "Pause" : "Play");
    cancelAnimationFrame(this.#frame);
    if (!playing) return;
    if (this.t >= this.until) this.seek(this.from);
    this.#lastMs = performance.now();
    this.#advance();
  }

  #advance() {
    const nowMs = performance.now();
    this.seek(this.t + ((nowMs - this.#lastMs) / 1000) * byId("speed").value);
    this.#lastMs = nowMs;
    if (this.t >= this.until) this.#play(false);
    else this.#frame = requestAnimationFrame(() => this.#advance());
  }
}
