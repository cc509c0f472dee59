// Numbers as an operator reads them.

const two = (value) => String(value).padStart(2, "0");

export function clock(seconds) {
  const whole = Math.floor(Math.abs(seconds));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${seconds <= -1 ? "−" : ""}${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export function age(seconds) {
  if (seconds == null) return "–";
  return seconds < 100 ? `${Math.max(0, Math.round(seconds))} s` : `${Math.round(seconds / 60)} min`;
}

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);

/** Rounded down, so that an overlap never reads as 1.00. */
export const ratio = (value) =>
  value == null ? "–" : Math.min(Math.floor(Math.round(value * 1000) / 10) / 100, value < 1 ? 0.99 : Infinity).toFixed(2);

export const distance = (metres) => (metres < 2000 ? `${Math.round(metres)} m` : `${+(metres / 1000).toFixed(1)} km`);

export function place([east, north, up]) {
  const along = (metres, ahead, behind) => `${Math.abs(Math.round(metres))} ${metres <= -0.5 ? behind : ahead}`;
  return `${along(east, "E", "W")}, ${along(north, "N", "S")}, ${Math.round(up)} m up`;
}

/** The least of 1, 2, 5, 10, 20... that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}
