// Which part of the field is on the screen: drag to pan, wheel or pinch to zoom, tap to choose.

const TAP_SLOP_PX = 8;
const [LEAST_PX_PER_M, MOST_PX_PER_M] = [1e-4, 40];

export class Viewport {
  east = 0;
  north = 0;
  pxPerM = 1;
  #bounds = null; // followed through resizes, until the user moves the map
  #pointers = new Map();
  #travelPx = 0;

  constructor(surface, { onChange, onTap }) {
    Object.assign(this, { surface, onChange });
    const { canvas } = surface;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#travelPx = this.#pointers.size || event.button ? Infinity : 0;
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointermove = (event) => this.#drag(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    canvas.onpointerup = (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#travelPx < TAP_SLOP_PX) onTap([event.offsetX, event.offsetY]);
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)), [event.offsetX, event.offsetY]);
    };
  }

  toScreen(east, north) {
    const { width, height } = this.surface;
    return [width / 2 + (east - this.east) * this.pxPerM, height / 2 - (north - this.north) * this.pxPerM];
  }

  toField([x, y]) {
    const { width, height } = this.surface;
    return [this.east + (x - width / 2) / this.pxPerM, this.north - (y - height / 2) / this.pxPerM];
  }

  /** `bounds` is [west, south, east, north]. */
  fit(bounds) {
    this.#bounds = bounds;
    this.refit();
  }

  refit() {
    if (this.#bounds) {
      const [west, south, east, north] = this.#bounds;
      const { width, height } = this.surface;
      [this.east, this.north] = [(west + east) / 2, (south + north) / 2];
      this.pxPerM = Math.max(LEAST_PX_PER_M, 0.94 * Math.min(width / (east - west), height / (north - south)));
    }
    this.onChange();
  }

  zoom(factor, about = [this.surface.width / 2, this.surface.height / 2]) {
    const anchor = this.toField(about);
    this.pxPerM = Math.min(MOST_PX_PER_M, Math.max(LEAST_PX_PER_M, this.pxPerM * factor));
    this.#pin(anchor, about);
  }

  #pin([east, north], pixel) {
    const [nowEast, nowNorth] = this.toField(pixel);
    this.east += east - nowEast;
    this.north += north - nowNorth;
    this.#bounds = null;
    this.onChange();
  }

  #drag(pointerId, to) {
    const from = this.#pointers.get(pointerId);
    if (!from) return;
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    this.#travelPx += apart(from, to);
    this.#pointers.set(pointerId, to);
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    if (other) this.zoom(Math.max(apart(to, other), 1) / Math.max(apart(from, other), 1), other);
    else if (this.#travelPx >= TAP_SLOP_PX) this.#pin(this.toField(from), to);
  }
}
