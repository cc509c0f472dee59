// The user's own map tiles, in the usual zoom/x/y scheme, laid under the field.

const TILE_PX = 256;
const MOST_TILES = 150;
const MOST_KEPT = 600;
const MOST_COARSER = 5;
const RETRY_MS = 60_000;

export class Tiles {
  #images = new Map();
  #layer = document.createElement("canvas");
  #shown = "";

  /** `origin` is the field's origin as a share of the world map's width and height; `per_m` is that share per metre. */
  constructor({ zooms, origin, per_m: perM, credit, images }, onLoad = null) {
    Object.assign(this, { zooms, origin, perM, credit, embedded: images, onLoad });
  }

  /** Scaling pictures is slow without a GPU, so the layer is painted again only when the view or a picture changes. */
  draw(surface, view) {
    const { width, height } = surface;
    const shown = `${width} ${height} ${view.toField([0, 0])} ${view.pxPerM}`;
    if (!width || !height) return;
    if (shown !== this.#shown) {
      this.#shown = shown;
      Object.assign(this.#layer, { width, height });
      const pen = Object.assign(this.#layer.getContext("2d"), { globalAlpha: 0.55 }); // the fleet must stand out
      const wanted = Math.log2(view.pxPerM / (TILE_PX * this.perM[0]));
      this.#drawZoom({ pen, width, height }, view, this.zooms.find((each) => each >= wanted - 0.3) ?? this.zooms.at(-1));
    }
    surface.pen.drawImage(this.#layer, 0, 0);
  }

  #drawZoom(surface, view, zoom) {
    const count = 2 ** zoom;
    const tileOf = ([east, north]) =>
      [this.origin[0] + east * this.perM[0], this.origin[1] - north * this.perM[1]].map((share) => Math.floor(share * count));
    const cornerOf = (x, y) =>
      view.toScreen((x / count - this.origin[0]) / this.perM[0], (this.origin[1] - y / count) / this.perM[1]).map(Math.round);
    const [[west, north], [east, south]] = [[0, 0], [surface.width, surface.height]].map((pixel) => tileOf(view.toField(pixel)));
    if ((east - west + 1) * (south - north + 1) > MOST_TILES) return;
    for (let x = west; x <= east; x++) {
      for (let y = Math.max(north, 0); y <= south; y++) {
        const part = this.#picture(zoom, (x + count) % count, y); // the field may span the date line
        const [[left, top], [right, bottom]] = [cornerOf(x, y), cornerOf(x + 1, y + 1)];
        if (part) surface.pen.drawImage(...part, left, top, right - left, bottom - top);
      }
    }
  }

  /** The tile, or where it is missing the matching square of a coarser one, as drawImage's first arguments. */
  #picture(zoom, x, y) {
    for (const coarser of this.zooms.filter((each) => each <= zoom && each >= zoom - MOST_COARSER).reverse()) {
      const across = 2 ** (zoom - coarser);
      const image = this.#image(`${coarser}/${Math.floor(x / across)}/${Math.floor(y / across)}`);
      const size = image?.naturalWidth / across;
      if (size) return [image, (x % across) * size, (y % across) * size, size, size];
      if (image && !image.complete) return null;
    }
    return null;
  }

  #image(name) {
    const src = this.embedded ? this.embedded[name] : `/tiles/${name}`;
    if (!src) return null;
    if (this.#images.size > MOST_KEPT) this.#images.delete(this.#images.keys().next().value);
    if (!this.#images.has(name)) {
      const changed = () => {
        this.#shown = "";
        this.onLoad?.();
      };
      const onerror = () => {
        changed();
        if (!this.embedded) setTimeout(() => this.#images.delete(name) && changed(), RETRY_MS);
      };
      this.#images.set(name, Object.assign(new Image(), { src, onload: changed, onerror }));
    }
    return this.#images.get(name);
  }
}
