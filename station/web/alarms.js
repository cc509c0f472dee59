// The strip, the frame round the screen and the tone. Silencing stops the noise; the words stay while the cause does.

import { byId, el, setText, syncRows } from "./dom.js";

const BEEP_PERIOD_MS = 1500;

export class Alarms {
  #silenced = new Set();
  #sounding = [];
  #audio = null;

  constructor() {
    byId("silence").onclick = () => this.#sounding.forEach((key) => this.#silenced.add(key));
    // A browser lets a page make a sound only after it has been touched.
    addEventListener("click", () => (this.#audio ??= new AudioContext()), { once: true, capture: true });
    setInterval(() => this.#sounding.length && this.#beep(), BEEP_PERIOD_MS);
  }

  show(alarms, title) {
    const keyOf = (alarm) => `${alarm.topic} ${alarm.uavs}`;
    const grave = alarms.filter((alarm) => alarm.level === "alarm").map(keyOf);
    this.#silenced = new Set(grave.filter((key) => this.#silenced.has(key)));
    this.#sounding = grave.filter((key) => !this.#silenced.has(key));
    syncRows(byId("alarms"), alarms, keyOf, () => el("li"), (row, alarm) => {
      setText(row, `⚠ ${alarm.text}`);
    });
    byId("strip").className = grave.length ? "alarm" : alarms.length ? "warning" : "";
    byId("silence").hidden = !this.#sounding.length;
    setText(byId("alarm-count"), alarms.length > 2 ? `${alarms.length} in all` : "");
    document.body.classList.toggle("sounding", this.#sounding.length > 0);
    const wanted = `${grave.length ? "⚠ ALARM · " : ""}${title}`;
    if (document.title !== wanted) document.title = wanted;
  }

  #beep() {
    if (!this.#audio) return;
    const tone = new OscillatorNode(this.#audio, { type: "square", frequency: 880 });
    tone.connect(new GainNode(this.#audio, { gain: 0.15 })).connect(this.#audio.destination);
    tone.start();
    tone.stop(this.#audio.currentTime + 0.25);
  }
}
