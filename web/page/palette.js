/** @file The theme's colours, for the canvases, which a style sheet does not reach. */

const scheme = matchMedia("(prefers-color-scheme: dark)");
/**
 * Reading a colour makes the browser restyle the page, so each is read once a theme.
 * @type {Map<string, number>}
 */
const known = new Map();

/**
 * A colour as 0xRRGGBB00, to which an opacity can be added.
 * @param {string} name
 */
export function colour(name) {
  const key = `${name} ${scheme.matches}`;
  let value = known.get(key);
  if (value === undefined) {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
    value = 256 * parseInt(hex.trim().slice(1), 16);
    known.set(key, value);
  }
  return value;
}

/** @param {() => void} changed */
export function watchTheme(changed) {
  scheme.addEventListener("change", changed);
}
