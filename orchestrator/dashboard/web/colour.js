// The theme, and the colour ramp of the links.

// Each ramp changes steadily in lightness, so it reads the same with any kind of colour vision.
const RAMPS = {
  light: [[140, 208, 190], [62, 164, 194], [42, 108, 176], [58, 52, 140], [48, 12, 66]],
  dark: [[56, 84, 150], [44, 134, 160], [56, 180, 140], [150, 216, 90], [253, 235, 80]],
};
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

export const theme = () => root.dataset.theme ?? (prefersDark.matches ? "dark" : "light");

// A replay in a notebook is sandboxed, and may not store anything.
function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

export function watchTheme(button, onChange) {
  const kept = storage()?.getItem("theme");
  if (kept in RAMPS) root.dataset.theme = kept;
  button.addEventListener("click", () => {
    root.dataset.theme = theme() === "dark" ? "light" : "dark";
    storage()?.setItem("theme", root.dataset.theme);
    onChange();
  });
  prefersDark.addEventListener("change", onChange);
}

export function ramp(share) {
  const stops = RAMPS[theme()];
  const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const low = Math.min(Math.floor(place), stops.length - 2);
  const mixed = stops[low].map((value, i) => Math.round(value + (stops[low + 1][i] - value) * (place - low)));
  return `rgb(${mixed})`;
}

export const rampGradient = () => `linear-gradient(to right, ${RAMPS[theme()].map((stop) => `rgb(${stop})`)})`;
