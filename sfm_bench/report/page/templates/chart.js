// The numbers, scales and marks of the explorer's chart.

function numberText(value) {
  const size = Math.abs(value), sign = value < 0 ? "−" : "";
  if (size === Infinity) return sign + "∞";
  if (size !== 0 && (size < 1e-3 || size >= 1e7)) return sign + size.toExponential().replace("+", "");
  return sign + size.toLocaleString("en", { maximumSignificantDigits: 8 });
}

// A scale has `at`, from a value to a share of the axis, and `ticks`.
function linearScale(values, most) {
  let low = Math.min(...values), high = Math.max(...values);
  if (low === high) [low, high] = [low - 1, high + 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((m) => m * power).find((s) => (high - low) / s <= most);
  const ticks = [];
  for (let k = Math.ceil(low / step); k <= high / step + 1e-9 && ticks.length <= most; k++) {
    ticks.push(Number((k * step).toPrecision(12)));
  }
  return { at: (value) => (value - low) / (high - low), ticks };
}

// Logarithmic. If it must hold zero or negative values, it is linear next to zero.
function logScale(values, most) {
  const sizes = values.filter((value) => value !== 0).map(Math.abs);
  if (!sizes.length) return linearScale([0, 1], most);
  const least = Math.min(...values), greatest = Math.max(...values);
  const top = Math.ceil(Math.log10(Math.max(...sizes)));
  let bottom = Math.floor(Math.log10(Math.min(...sizes)));
  // A few huge values, such as penalties, must not push the typical ones into the linear part.
  const typical = Math.floor(Math.log10(sizes.sort((a, b) => a - b)[sizes.length >> 1]));
  if (least <= 0) bottom = Math.max(bottom, Math.min(top - 8, typical - 3));
  const stride = Math.max(1, Math.ceil(((top - bottom) * (least < 0 && greatest > 0 ? 2 : 1)) / most));
  const bend = (value) => {
    if (least > 0) return Math.log10(value);
    const size = Math.abs(value) / 10 ** bottom;
    return Math.sign(value) * (size <= 1 ? size * stride : stride + Math.log10(size));
  };
  const margin = Math.max(0, 0.3 - (bend(greatest) - bend(least))) / 2;
  const low = bend(least) - margin, high = bend(greatest) + margin;
  let ticks = [];
  for (const multiples of [[1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7]]) {
    ticks = least > 0 ? [] : [0];
    for (let power = bottom; power <= top; power += stride) {
      for (const m of multiples) ticks.push(Number(`${m}e${power}`), ...(least < 0 ? [-Number(`${m}e${power}`)] : []));
    }
    ticks = ticks.filter((tick) => bend(tick) >= low - 1e-9 && bend(tick) <= high + 1e-9);
    if (ticks.length >= 3 || stride > 1) break;
  }
  return { at: (value) => (bend(value) - low) / (high - low), ticks };
}

// matplotlib's markers: the number of corners, the first one's angle, and the inner radius of a star.
const SHAPES = {
  o: [16, 0], s: [4, 45], D: [4, 0], d: [4, 0], "^": [3, 0], v: [3, 180], "<": [3, 270], ">": [3, 90],
  p: [5, 0], h: [6, 0], "*": [5, 0, 0.45], P: [4, 0, 0.4], X: [4, 45, 0.4],
};

function marker(solver, x, y) {
  const [corners, turn, inner] = SHAPES[solver.marker], count = inner ? 2 * corners : corners;
  const points = Array.from({ length: count }, (_, k) => {
    const angle = (turn / 180 + (2 * k) / count) * Math.PI;
    const radius = inner ? 6 * (k % 2 ? inner : 1) : corners > 4 ? 3.8 : 4.8;
    return [x + radius * Math.sin(angle) * (solver.marker === "d" ? 0.6 : 1), y - radius * Math.cos(angle)];
  });
  return svg("polygon", { points: points.join(" "), fill: solver.hollow ? "#fff" : solver.colour, stroke: solver.colour });
}

function line(solver, points, width) {
  const dashes = solver.dashes.map((length) => 1.8 * length).join(" ") || "none";
  return svg("polyline", {
    points: points.join(" "), fill: "none", stroke: solver.colour, "stroke-width": width, "stroke-dasharray": dashes,
  });
}

