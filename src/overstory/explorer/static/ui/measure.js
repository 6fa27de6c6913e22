/** @file Measure text in the browser's own type, and wrap or cut it to a width. */

/** @typedef {{"font-size"?: number, "font-weight"?: number, "font-style"?: string}} Font */

/** The type of every picture, as SVG attributes. */
export const TYPE = { "font-family": 'system-ui, "Noto Sans", sans-serif', "font-size": 11 };
/** Text with this attribute is as wide as `textWidth` says, at whatever scale it is drawn. */
export const EXACT = { "text-rendering": "geometricPrecision" };

/** @type {CanvasRenderingContext2D} */
let ruler;

/** @param {string} text @param {Font} [font] */
export function textWidth(text, font = {}) {
  ruler ??= document.createElement("canvas").getContext("2d");
  const look = { "font-style": "normal", "font-weight": 400, ...TYPE, ...font };
  const size = `${look["font-size"]}px`;
  ruler.font = `${look["font-style"]} ${look["font-weight"]} ${size} ${look["font-family"]}`;
  ruler.textRendering = "geometricPrecision";
  return ruler.measureText(text).width;
}

/**
 * Break text into lines between its words, and inside a word only if that is wider than a line.
 * Text that needs too many lines loses its middle, since names often differ only at their ends.
 * @param {string} text
 * @param {number} width
 * @param {Font} [font]
 * @param {number} [mostLines]
 */
export function wrapped(text, width, font = {}, mostLines = Infinity) {
  const fits = (/** @type {string} */ line) => textWidth(line, font) <= width;
  const lines = [];
  let rest = [...text];
  while (rest.length > 1 && !fits(rest.join(""))) {
    if (lines.length === mostLines - 1) {
      const kept = mostThatFit(rest.length, (count) => fits(`…${rest.slice(-count).join("")}`));
      return [...lines, `…${rest.slice(-kept).join("")}`];
    }
    const most = mostThatFit(rest.length, (count) => fits(rest.slice(0, count).join("")));
    const space = rest.lastIndexOf(" ", most);
    lines.push(rest.slice(0, space > 0 ? space : most).join(""));
    rest = rest.slice(space > 0 ? space + 1 : most);
  }
  return [...lines, rest.join("")];
}

/**
 * Text on one line. It loses its middle if it is too wide.
 * @param {string} text
 * @param {number} width
 * @param {Font} [font]
 */
export function fitted(text, width, font = {}) {
  if (textWidth(text, font) <= width) return text;
  const letters = [...text];
  /** @param {number} count */
  function cutTo(count) {
    const ending = letters.slice(letters.length - Math.floor(count / 3));
    return [...letters.slice(0, count - ending.length), "…", ...ending].join("");
  }
  return cutTo(mostThatFit(letters.length, (count) => textWidth(cutTo(count), font) <= width));
}

/**
 * The largest count below `tooMany` that fits, or 1 if none does.
 * @param {number} tooMany
 * @param {(count: number) => boolean} fits
 */
function mostThatFit(tooMany, fits) {
  let [low, high] = [1, tooMany];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (fits(middle)) low = middle;
    else high = middle;
  }
  return low;
}
