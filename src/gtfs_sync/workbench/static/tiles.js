// The map's projection, and street tiles: all that the page ever loads from another site.
import { svg } from "./dom.js";

export const WORLD = 2 ** 24; // the width of the earth, so that a unit is a metre or two
const TILE_PIXELS = 256;
const DEEPEST = 18;

// Return a longitude and latitude in Web Mercator.
export function project([longitude, latitude]) {
  const north = Math.asinh(Math.tan((Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180));
  return [(longitude / 360 + 0.5) * WORLD, (0.5 - north / (2 * Math.PI)) * WORLD];
}

// Fill a layer with the tiles that a view shows, or empty it if there is no view.
export function drawTiles(layer, view) {
  const known = new Map([...layer.children].map((image) => [image.getAttribute("href"), image]));
  const wanted = view ? tilesOf(view) : [];
  for (const { href, ...box } of wanted) {
    const image = known.get(href) ?? layer.appendChild(svg("image", { href }));
    for (const [name, value] of Object.entries(box)) image.setAttribute(name, value);
    known.delete(href);
  }
  for (const image of known.values()) image.remove();
}

function tilesOf({ middle, scale, size, onScreen }) {
  const level = Math.max(0, Math.min(DEEPEST, Math.round(Math.log2((scale * WORLD) / TILE_PIXELS))));
  const side = WORLD / 2 ** level;
  const [columns, rows] = [0, 1].map((axis) => {
    const [first, last] = [-1, 1].map((way) => Math.floor((middle[axis] + (way * size[axis]) / 2 / scale) / side));
    return Array.from({ length: last - first + 1 }, (_, step) => first + step).filter((own) => own >= 0 && own < 2 ** level);
  });
  return columns.flatMap((column) =>
    rows.map((row) => {
      const [x, y] = onScreen([column * side, row * side]);
      const href = `https://tile.openstreetmap.org/${level}/${column}/${row}.png`;
      return { href, x, y, width: side * scale, height: side * scale };
    }),
  );
}
