// Elements and numbers as text. Strings become text nodes, never markup.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** One entry of a description list. */
const fact = (name, ...value) =>
  element("div", {}, element("dt", {}, name), element("dd", {}, ...value));

const whole = (value) => (Number.isFinite(value) ? value.toLocaleString("en-US") : "–");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const degrees = (angle) => `${fixed((angle * 180) / Math.PI, 0)}°`;

function fixed(value, decimals) {
  if (!Number.isFinite(value)) return "–";
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** About three significant figures. */
function brief(value) {
  const size = Math.abs(value);
  return fixed(value, size >= 100 ? 0 : size >= 10 ? 1 : size >= 0.1 ? 2 : 3);
}

/** Seconds as 12.3 s, 4:05.2 or 1:02:03, whichever suits a run of `span` seconds. */
function clockTime(seconds, span, decimals = 0) {
  if (span < 180) return `${fixed(seconds, decimals)} s`;
  const places = span < 3600 ? Math.min(decimals, 1) : 0;
  const total = Number(seconds.toFixed(places));
  const minutes = Math.floor(total / 60);
  const rest = (total % 60).toFixed(places).padStart(places ? 4 : 2, "0");
  if (span < 3600) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** The least of 1, 2 or 5 times a power of ten that is not below `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return [1, 2, 5, 10].find((factor) => factor * power >= size * 0.999) * power;
}

const decimalsOf = (step) => clamp(Math.ceil(-Math.log10(step) - 1e-6), 0, 8);
