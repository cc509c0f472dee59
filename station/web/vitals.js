// The second line of an aircraft's row: who flies it, and its mode, speed, battery, GPS, place and progress.

import { el, setText, syncRows } from "./dom.js";

const FLOWN_BY = { agent: "agent", pilot: "PILOT", autopilot: "AUTOPILOT", nobody: "on the ground" };

/** @typedef {{ key: string, text: string, bad?: boolean }} Figure */

/**
 * @param {HTMLElement} cell
 * @param {Record<string, any>} one an aircraft of the station's state
 * @param {{ topic: string, uavs: number[] }[]} alarms
 */
export function showVitals(cell, one, alarms) {
  const raised = (/** @type {string[]} */ ...topics) =>
    alarms.some((alarm) => topics.includes(alarm.topic) && alarm.uavs.includes(one.id));
  const battery = [one.battery_percent !== null && `${one.battery_percent}%`, one.battery_v && `${one.battery_v.toFixed(1)} V`];
  const charge = battery.filter(Boolean).join(" ");
  const { gps, position } = one;
  /** @type {Figure[]} */
  const figures = [
    { key: "flown-by", text: [FLOWN_BY[one.flown_by], one.mode].filter(Boolean).join(", ") },
    { key: "speed", text: position && `${Math.round(one.speed_mps)} m/s` },
    { key: "height", text: position && `${Math.round(position[2])} m up`, bad: raised("too-high", "too-low") },
    { key: "battery", text: charge && `battery ${charge}`, bad: raised("battery") },
    { key: "gps", text: gps && gpsText(gps), bad: gps && !gps.healthy },
    { key: "place", text: one.lat !== null ? degreesText(one.lat, one.lon) : "", bad: raised("outside-airspace") },
    { key: "route", text: one.share_done !== null ? `route ${Math.floor(100 * one.share_done)}%` : "" },
  ];
  syncRows(
    cell,
    figures.filter((figure) => figure.text),
    (figure) => figure.key,
    () => el("span"),
    (span, figure) => {
      setText(span, figure.text);
      span.className = figure.bad ? "bad" : "";
    },
  );
}

/** @param {{ fix: string, satellites: number, healthy: boolean }} gps */
function gpsText({ fix, satellites, healthy }) {
  return `GPS ${fix}, ${satellites} sats${healthy || fix === "no fix" ? "" : ", in doubt"}`;
}

/**
 * @param {number} lat
 * @param {number} lon
 */
function degreesText(lat, lon) {
  return `${Math.abs(lat).toFixed(5)}${lat < 0 ? "S" : "N"} ${Math.abs(lon).toFixed(5)}${lon < 0 ? "W" : "E"}`;
}
