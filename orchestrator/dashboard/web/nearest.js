// What the pointer is at. The browser would say whatever was drawn last, which in a crowd is often not the nearest.

const REACH_PIXELS = 11;

// A router within `radius` comes before the links that end at it. Undefined if nothing is in reach.
export function nearestPart(parts, x, y, radius) {
  const fromMiddle = (part) => Math.hypot(part.px - x, part.py - y);
  // Of two links that lie on one line, each can be had at its middle.
  const fromLink = (part) => fromLine(part.a, part.b, x, y) + fromMiddle(part) / 1000;
  const [routers, lines] = [parts.filter((part) => !part.a), parts.filter((part) => part.a)];
  return least(routers, fromMiddle, radius) ?? least(lines, fromLink, REACH_PIXELS);
}

function least(parts, distance, limit) {
  let best;
  for (const part of parts) if (distance(part) <= limit) [best, limit] = [part, distance(part)];
  return best;
}

function fromLine(a, b, x, y) {
  const [dx, dy] = [b.px - a.px, b.py - a.py];
  const along = Math.min(Math.max(((x - a.px) * dx + (y - a.py) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
  return Math.hypot(a.px + along * dx - x, a.py + along * dy - y);
}
