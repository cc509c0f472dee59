// An aircraft's route on the map, and the part of it that has been flown.

import { countUntil, placeAt } from "./series.js";

/** @typedef {number[]} Place east, north and up, in metres */
/** @typedef {{ places: Place[], flown: Place[][] }} DrawnRoute */

const LINE_PX = 1;
const FLOWN_PX = 8;
const FLOWN_ALPHA = 0.28;

/**
 * @param {import("./surface.js").Surface} surface
 * @param {(place: Place) => number[]} toScreen
 * @param {DrawnRoute} route
 * @param {string} stroke
 */
export function drawRoute(surface, toScreen, route, stroke) {
  const corners = route.places.map(toScreen);
  surface.line(corners, { stroke, width: LINE_PX, dash: [1, 3] });
  for (const corner of corners) surface.circle([corner[0], corner[1]], 2, { fill: stroke });
  for (const part of route.flown) surface.line(part.map(toScreen), { stroke, width: FLOWN_PX, alpha: FLOWN_ALPHA });
}

/**
 * A live route, of which the aircraft reports that it has come this share of the way.
 * @param {Place[]} places
 * @param {number} share
 * @returns {DrawnRoute}
 */
export function routeUpTo(places, share) {
  let metres = 0;
  const byDistance = places.map((place, index) => {
    const [east, north] = places[index - 1] ?? place;
    metres += Math.hypot(place[0] - east, place[1] - north);
    return [metres, ...place];
  });
  return { places, flown: share > 0 ? [placesUntil(byDistance, share * metres)] : [] };
}

/**
 * The recorded route that an aircraft had at `t`, with the share of it that was done by then.
 * @param {[number, { places: Place[], parts: number[][][], progress: number[][], by_legs: boolean }][]} routes
 * @param {number} t
 */
export function routeAt(routes, t) {
  const route = routes[Math.max(countUntil(routes, t) - 1, 0)]?.[1];
  if (!route || route.places.length < 2) return null;
  return {
    places: route.places,
    flown: route.parts.filter((part) => part[0][0] <= t).map((part) => placesUntil(part, t)),
    share: route.progress[countUntil(route.progress, t) - 1]?.[1] ?? 0,
    byLegs: route.by_legs,
  };
}

/**
 * @param {number[][]} path rows of a rising measure, such as time, and a place
 * @param {number} until
 */
function placesUntil(path, until) {
  return [...path.slice(0, countUntil(path, until)).map((row) => row.slice(1)), placeAt(path, until)];
}
