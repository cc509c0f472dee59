// The user's own map tiles, in the usual zoom/x/y scheme, laid under the field.

const TILE_PX = 256;
const MOST_TILES = 150;
const MOST_KEPT = 600;

export class Tiles {
  #images = new Map();

  /** `origin` is the field's origin as a share of the world map's width and height; `per_m` is that share per metre. */
  constructor({ zooms, origin, per_m: perM }) {
    Object.assign(this, { zooms, origin, perM });
  }

  draw(surface, view) {
    const wanted = Math.log2(view.pxPerM / (TILE_PX * this.perM[0]));
    const zoom = this.zooms.find((each) => each >= wanted - 0.3) ?? this.zooms.at(-1);
    const count = 2 ** zoom;
    const tileOf = ([east, north]) =>
      [this.origin[0] + east * this.perM[0], this.origin[1] - north * this.perM[1]].map((share) => Math.floor(share * count));
    const cornerOf = (x, y) =>
      view.toScreen((x / count - this.origin[0]) / this.perM[0], (this.origin[1] - y / count) / this.perM[1]).map(Math.round);
    const [[west, north], [east, south]] = [[0, 0], [surface.width, surface.height]].map((pixel) => tileOf(view.toField(pixel)));
    if ((east - west + 1) * (south - north + 1) > MOST_TILES) return;
    surface.pen.globalAlpha = 0.55; // the fleet must stand out from any picture
    for (let x = Math.max(west, 0); x <= east; x++) {
      for (let y = Math.max(north, 0); y <= south; y++) {
        const image = this.#image(`/tiles/${zoom}/${x}/${y}`);
        const [[left, top], [right, bottom]] = [cornerOf(x, y), cornerOf(x + 1, y + 1)];
        if (image.naturalWidth) surface.pen.drawImage(image, left, top, right - left, bottom - top);
      }
    }
    surface.pen.globalAlpha = 1;
  }

  #image(src) {
    if (this.#images.size > MOST_KEPT) this.#images.delete(this.#images.keys().next().value);
    if (!this.#images.has(src)) this.#images.set(src, Object.assign(new Image(), { src }));
    return this.#images.get(src);
  }
}
