// Sending a command, with the question that the station may put first and the answer that it gives.

import { command } from "./api.js";
import { byId, setText } from "./dom.js";

const TOAST_MS = { good: 3000, bad: 8000 };
let toastTimer = 0;

/** Resolves to the dialog's form data, or to null if it was cancelled. */
export function ask(id) {
  const dialog = byId(id);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.querySelector(".cancel").onclick = () => dialog.close();
    dialog.onclose = () => resolve(dialog.returnValue ? Object.fromEntries(new FormData(dialog.firstElementChild)) : null);
  });
}

export function confirmed(question) {
  setText(byId("question"), question);
  return ask("confirm");
}

export function toast(text, outcome) {
  Object.assign(byId("toast"), { textContent: text, className: `hint ${outcome}`, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MS[outcome]);
}

/** Resolves to whether the station took the action. */
export async function send(action) {
  let answer = await command(action);
  if (answer.confirm) {
    if (!(await confirmed(answer.confirm))) return false;
    answer = await command({ ...action, confirm: true });
  }
  toast(answer.error ?? answer.message.split("\n")[0], answer.error ? "bad" : "good");
  return !answer.error;
}
