// Sending an aircraft a mission file.

import { ask, send } from "./dialogs.js";

/**
 * @param {{ id: number, held: boolean }} one
 * @param {string} phase
 */
export async function sendMission(one, phase) {
  const fields = /** @type {HTMLFormElement} */ (document.querySelector("#send-mission form"));
  fields.reset();
  fields.wait.value = String(phase === "staging" || one.held);
  const form = await ask("send-mission");
  if (!form) return;
  const { file, ...options } = form;
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== ""));
  await send({ action: "mission", query: { uav: one.id, file: file.name, ...given }, content: file });
}
