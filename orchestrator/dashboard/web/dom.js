// Building the page. Children are nodes or plain text, so a router's name can never become markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
}

// Rewriting equal text would make a screen reader say it again.
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// A report writes infinity, the power of an overloaded link, as null.
export function amount(value, digits = 4) {
  if (value === null) return "∞";
  const size = Math.abs(value);
  if (size !== 0 && (size >= 1e6 || size < 1e-3)) return value.toExponential(digits - 1).replace("e+", "e");
  return String(Number(value.toPrecision(Math.max(digits, Math.ceil(Math.log10(size + 1))))));
}

export const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);

export const duration = (seconds) => (seconds === null ? "–" : seconds < 0.9995 ? `${amount(1000 * seconds, 3)} ms` : `${amount(seconds, 3)} s`);

// A canvas's pen, at the screen's resolution.
export function clearedPen(canvas, width, height) {
  const pixels = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

export const pairKey = (a, b) => JSON.stringify([a, b]);

// A plug-in's file is named without its folder, for which there is no room.
export const protocolName = (view) => view.protocol.replace(/^.*[/\\]/, "");
