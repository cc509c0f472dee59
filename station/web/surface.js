// A canvas that is sharp at any size and pixel density, with the few strokes that all views share.

export const INK = "#10151c";
export const MUTED = "#4b5563";
export const GRID = "#dde2e8";
export const OUTSIDE = "#dfe3e8";
export const DANGER = "#c8102e";

export class Surface {
  constructor(canvas, onResize) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    new ResizeObserver(() => {
      [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
      onResize?.();
    }).observe(canvas);
  }

  clear(colour = "#fff") {
    const { canvas, pen } = this;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.lineJoin = "round";
    pen.fillStyle = colour;
    pen.fillRect(0, 0, this.width, this.height);
  }

  line(points, style) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(x, y);
    if (style.closed) this.pen.closePath();
    this.paint(style);
  }

  circle([x, y], radius, style) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.paint(style);
  }

  box(left, top, right, bottom, style) {
    this.pen.beginPath();
    this.pen.rect(left, top, right - left, bottom - top);
    this.paint(style);
  }

  paint({ stroke, width = 1, dash = [], alpha = 1, fill, fillAlpha = 1 }) {
    const { pen } = this;
    if (fill) {
      Object.assign(pen, { fillStyle: fill, globalAlpha: fillAlpha }).fill();
    }
    if (stroke) {
      Object.assign(pen, { strokeStyle: stroke, lineWidth: width, globalAlpha: alpha }).setLineDash(dash);
      pen.stroke();
      pen.setLineDash([]);
    }
    pen.globalAlpha = 1;
  }

  /** Text on a white or `plate`-coloured ground, so that it can be read over any line or tile. */
  text(words, [x, y], { colour = INK, size = 13, bold = false, align = "left", plate = "#ffffffd0" } = {}) {
    const width = this.measure(words, size, bold);
    const left = x - width * { left: 0, center: 0.5, right: 1 }[align];
    if (plate) this.box(left - 3, y - size * 0.65, left + width + 3, y + size * 0.65, { fill: plate });
    Object.assign(this.pen, { fillStyle: colour, textBaseline: "middle" }).fillText(words, left, y + 1);
  }

  measure(words, size, bold) {
    const font = `${bold ? "bold " : ""}${size}px system-ui, sans-serif`;
    if (this.pen.font !== font) this.pen.font = font;
    return this.pen.measureText(words).width;
  }
}
