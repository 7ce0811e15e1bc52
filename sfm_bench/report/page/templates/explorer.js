// The explorer. sections/explorer.py describes its data.

const DATA = JSON.parse(document.getElementById("explorer-data").textContent);
const SHARE = "share of targets met", ALL_TARGETS = "all", MAX_BANDS = 4, NARROW = 600;
const GREY = { colour: DATA.grey, dashes: [] };
let highlight = () => {};
const explore = (changes, slider) => choose("explorer", changes, slider);

const labels = { problem: "Problem", view: "View", x: "Cost", y: "Measure", target: "Target" };
const selects = Object.fromEntries(Object.keys(labels).map((name) => [name, control("select", { name })]));
const slider = control("input", { type: "range", name: "budget", min: 0 }), sliderText = html("span");
const sliderBox = html("label", { class: "budget" }, sliderText, slider);
const plot = html("div", { class: "plot" }), chips = html("div", { class: "chips" }), note = html("p", { class: "caption" });
const aboutProblem = html("p", { class: "about" }), aboutSolver = html("p", { class: "about" });
document.getElementById("explorer-box").append(
  html("div", { class: "controls" }, ...Object.keys(labels).map((k) => html("label", {}, labels[k], selects[k])), sliderBox),
  aboutProblem,
  html("div", { class: "stage" }, html("div", {}, plot, aboutSolver), chips),
  note,
);

const describe = (box, { name, about }) => box.replaceChildren(html("b", {}, name), `: ${about}`);

function unpacked(text) {
  let last;
  return text ? text.split(",").map((word) => (last = word ? Number(word.replace("inf", "Infinity")) : last)) : [];
}

// A solver's quartiles along the grid. `at` holds the last ones once its runs have ended.
function seriesOf(view, [index, first, ...texts]) {
  const rows = texts.map(unpacked), [low, median, high] = rows.length > 1 ? rows : [rows[0], rows[0], rows[0]];
  const [end, cut] = view.ends?.[index] ?? [Infinity, null];
  const points = median.map((value, k) => ({ x: view.grid[first + k], low: low[k], median: value, high: high[k] }));
  const none = { low: Infinity, median: Infinity, high: Infinity };
  const at = (place) => points[Math.min(place - first, points.length - 1)] ?? none;
  return { index, solver: DATA.solvers[index], points, end, cut, at };
}

// Colour the series with these names. One whose colour is taken gets a colour that none has.
function paint(series, names) {
  const chosen = series.filter((s) => names.includes(s.solver.name)), taken = new Set();
  const spare = DATA.palette.filter((colour) => chosen.every((s) => s.solver.colour !== colour));
  for (const s of chosen) {
    const colour = taken.has(s.solver.colour) ? spare.shift() ?? `hsl(${137.5 * taken.size} 70% 42%)` : s.solver.colour;
    taken.add(colour);
    Object.assign(s, { coloured: true, solver: { ...s.solver, colour } });
  }
}

function scaleFor(points, most) {
  const values = points.flatMap((p) => [p.low, p.median, p.high]).filter(Number.isFinite);
  if (selects.y.value === SHARE || !values.length) return linearScale([0, 1], most);
  return (selects.y.value === "value" ? linearScale : logScale)(values, most);
}

function bestFirst(series, place) {
  const sign = selects.y.value === SHARE ? -1 : 1, of = (s) => sign * s.at(place).median;
  return [...series].sort((a, b) => (of(a) > of(b)) - (of(a) < of(b)));
}

const medianText = (p) => (p.median === Infinity ? "no value" : numberText(p.median));
const spreadText = (p) => (p.low === p.high ? "" : `${numberText(p.low)} to ${numberText(p.high)}`);

function drawCurves(view, series) {
  const width = plot.clientWidth, height = Math.min(440, Math.max(300, 0.55 * width));
  const isShare = selects.y.value === SHARE;
  const drawn = series.map((s) => s.points.map((p) => ({ ...p, x: isShare ? p.x : Math.min(p.x, s.end) })));
  const known = drawn.flat().filter((p) => Number.isFinite(p.low) && p.x > 0);
  const ys = scaleFor(known, 7), xs = logScale(known.length ? known.map((p) => p.x) : view.grid, width / 90);
  const left = 28 + 7 * Math.max(3, ...ys.ticks.map((t) => numberText(t).length)), right = width - 26, foot = height - 40;
  const px = (x) => left + 8 + (right - left - 16) * xs.at(x);
  const py = (y) => (y === Infinity ? 4 : foot - 10 - (foot - 24) * ys.at(y));
  const text = (x, y, anchor, words, more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  const rule = (x1, y1, x2, y2, stroke = "#e4e7eb") => svg("line", { x1, y1, x2, y2, stroke });
  const chart = svg("svg", { width, height, role: "img", "aria-label": `${selects.y.value} against ${selects.x.value}` },
    ...xs.ticks.flatMap((t) => [rule(px(t), 4, px(t), foot), text(px(t), foot + 16, "middle", numberText(t))]),
    ...ys.ticks.flatMap((t) => [rule(left, py(t), right, py(t)), text(left - 5, py(t) + 4, "end", numberText(t))]),
    svg("rect", { x: left, y: 4, width: right - left, height: foot - 4, fill: "none", stroke: "#999" }),
    text((left + right) / 2, height - 5, "middle", selects.x.value),
    text(-foot / 2, 12, "middle", selects.y.value, { transform: "rotate(-90)" }));
  const greys = chart.appendChild(svg("g")); // under the coloured lines
  const groups = series.map((s, i) => {
    const banded = drawn[i].filter((p) => Number.isFinite(p.low) && p.x > 0);
    const outline = [...banded.map((p) => [px(p.x), py(p.low)]), ...[...banded].reverse().map((p) => [px(p.x), py(p.high)])];
    const band = svg("polygon", { class: "band", points: outline.join(" "), fill: s.solver.colour, opacity: 0.16 });
    const path = banded.filter((p) => Number.isFinite(p.median)).map((p) => [px(p.x), py(p.median)]);
    const marks = svg("g", { class: "marks" }, line(s.solver, path, s.solver.own ? 3.4 : 1.8),
      ...path.slice(-1).map((p) => marker(s.solver, ...p)));
    if (!s.coloured) greys.append(line(GREY, path, 1.1));
    return { s, band, marks, group: chart.appendChild(svg("g", { class: "series" }, band, marks)) };
  });
  // A grey line takes its colour while it is pointed at. Many bands would hide each other, so then
  // only the line that is pointed at has one.
  const few = series.filter((s) => s.coloured).length <= MAX_BANDS;
  highlight = (index) => {
    const chosen = series.some((s) => s.index === index);
    for (const { s, band, marks, group } of groups) {
      band.style.display = (chosen ? s.index === index : s.coloured && (few || s.solver.own)) ? "" : "none";
      marks.style.display = s.coloured || s.index === index ? "" : "none";
      group.style.opacity = chosen && s.index !== index ? 0.3 : 1;
    }
  };
  const cursor = chart.appendChild(rule(0, 4, 0, foot, "none")), tip = html("div", { class: "tip", hidden: "" });
  const close = html("button", {}, "close");
  close.onclick = () => {
    tip.hidden = true;
    cursor.setAttribute("stroke", "none");
    highlight();
  };
  const point = (event) => {
    const box = chart.getBoundingClientRect(), x = event.clientX - box.left, y = event.clientY - box.top;
    const nearest = (items, distance) => items.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    const place = nearest([...view.grid.keys()], (k) => Math.abs(px(view.grid[k]) - x));
    const near = nearest(series, (s) => Math.abs(py(s.at(place).median) - y));
    const across = Math.max(left, Math.min(right, px(view.grid[place])));
    highlight(near.index);
    describe(aboutSolver, near.solver);
    filled(cursor, { x1: across, x2: across, stroke: "#555" }, []);
    tip.replaceChildren(close, html("b", {}, `${selects.x.value}: ${numberText(view.grid[place])}`),
      ...bestFirst(series, place).map((s) => {
        const p = s.at(place), spread = s === near && spreadText(p) ? ` (${spreadText(p)})` : "";
        const look = { class: s === near ? "near" : "", style: `border-color:${(s.coloured || s === near ? s.solver : GREY).colour}` };
        return html("div", look, `${s.solver.name}: ${medianText(p)}${spread}`);
      }));
    tip.style.cssText = x > width / 2 ? `left:${left + 6}px` : `right:${width - right + 6}px`;
    tip.classList.toggle("below", event.pointerType !== "mouse" || width < NARROW);
    tip.hidden = false;
  };
  for (const kind of series.length ? ["pointermove", "pointerup"] : []) chart.addEventListener(kind, point);
  // A finger leaves as soon as it is lifted, so its values stay until they are closed.
  chart.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && close.click());
  highlight();
  plot.replaceChildren(chart, tip);
  const bands = few && series.every((s) => s.coloured) ? "" : " Point at a line or a name for its band.";
  return isShare ? "" : `A run that has ended keeps its last value.${bands}`;
}

function drawBudget(view, series) {
  const budget = Number(choices.get("budget")), wanted = view.grid.findIndex((value) => value >= budget);
  const place = !budget ? view.grid.length >> 1 : wanted < 0 ? view.grid.length - 1 : wanted;
  Object.assign(slider, { max: view.grid.length - 1, value: place });
  slider.oninput = () => explore({ budget: view.grid[slider.value] }, "budget");
  sliderText.textContent = `Budget: ${numberText(view.grid[place])} ${selects.x.value}`;
  const scale = scaleFor(series.map((s) => s.at(place)), 4), width = Math.max(60, 0.3 * plot.clientWidth);
  const px = (value) => 6 + (width - 12) * (value === Infinity ? 1 : scale.at(value));
  const short = (s) => s.cut !== null && s.cut < view.grid[place];
  const rows = bestFirst(series, place).map((s) => {
    const p = s.at(place), look = s.coloured ? s.solver : { ...s.solver, colour: "#888" };
    const spread = line({ ...look, dashes: [] }, [[px(p.low), 8], [px(p.high), 8]], 2);
    const marks = Number.isFinite(p.median) ? [spread, marker(look, px(p.median), 8)] : [];
    return html("tr", s.solver.own ? { style: "font-weight:700" } : {},
      html("td", {}, s.solver.name + (short(s) ? " *" : "")),
      html("td", { class: "n" }, medianText(p)),
      html("td", { "data-order": p.median }, svg("svg", { width, height: 16 }, ...marks)),
      html("td", { class: "n" }, spreadText(p)));
  });
  const head = [["solver"], [selects.y.value, "n"], [""], [selects.y.value === SHARE ? "" : "quartiles", "n"]];
  const table = html("table", {},
    html("thead", {}, html("tr", {}, ...head.map(([text, kind = ""]) => html("th", { class: kind }, text)))),
    html("tbody", {}, ...rows));
  makeSortable(table);
  highlight = () => {};
  plot.replaceChildren(html("div", { class: "scroll" }, table));
  const cut = series.some(short) ? " * Its own budget ended a run sooner, which keeps what it had." : "";
  return (selects.y.value === SHARE ? "" : "A run counts with the last value recorded within the budget.") + cut;
}

const toggled = (names, name) => (names.includes(name) ? names.filter((other) => other !== name) : [...names, name]);

// A row for each solver: a box that shows it, and its name, which colours it.
function drawChips(series, shown, coloured) {
  const hidden = choices.getAll("hide"), focused = [...chips.querySelectorAll("button, input")].indexOf(document.activeElement);
  const rows = series.map((s) => {
    const { name, own, about } = s.solver, isShown = shown.includes(s);
    const marks = s.coloured || !isShown ? [line(s.solver, [[0, 7], [36, 7]], own ? 3.4 : 1.8), marker(s.solver, 18, 7)] : [line(GREY, [[0, 7], [36, 7]], 1.1)];
    const look = { class: own ? "chip own" : "chip", title: about, "aria-pressed": Boolean(s.coloured) };
    const chip = html("button", look, svg("svg", { width: 36, height: 14 }, ...marks), name);
    const box = control("input", { type: "checkbox", title: "show", "aria-label": `show ${name}` });
    const others = coloured.filter((other) => other && other !== name);
    // An empty list would mean the default, so "" stands for no colour at all.
    const colour = (wanted) => (wanted ? [...others, name] : others.length ? others : "");
    box.checked = isShown;
    box.onchange = () => {
      const few = shown.length + (isShown ? -1 : 1) <= DATA.few;
      explore({ hide: toggled(hidden, name), colour: few ? null : colour(!isShown) });
    };
    chip.onclick = () => (isShown ? explore({ colour: colour(!s.coloured) }) : box.click());
    chip.onpointerenter = chip.onfocus = (event) => {
      if (event.pointerType === "mouse" || chip.matches(":focus-visible")) highlight(s.index);
      describe(aboutSolver, s.solver);
    };
    chip.onpointerleave = chip.onblur = () => highlight();
    return html("span", { class: "entry" }, box, chip);
  });
  const all = html("button", { name: "all" }, "show all"), none = html("button", { name: "none" }, "hide all");
  all.onclick = () => explore({ hide: null, colour: null });
  none.onclick = () => explore({ hide: series.map((s) => s.solver.name), colour: null });
  chips.replaceChildren(html("span", { class: "both" }, all, " ", none), ...rows);
  chips.querySelectorAll("button, input")[focused]?.focus({ preventScroll: true });
}

function render() {
  offer(selects.problem, DATA.problems.map((problem) => problem.name), DATA.opening);
  offer(selects.view, ["curves", "fixed budget"]);
  const problem = DATA.problems[selects.problem.selectedIndex];
  offer(selects.x, Object.keys(problem.views));
  const view = problem.views[selects.x.value], byTarget = new Map(view.targets ?? []);
  offer(selects.y, Object.keys(view.ys), byTarget.has(choices.get("target")) ? SHARE : undefined);
  offer(selects.target, [ALL_TARGETS, ...byTarget.keys()]);
  const isShare = selects.y.value === SHARE;
  if (!isShare) selects.target.value = ALL_TARGETS; // a gap does not depend on the target
  selects.target.parentNode.hidden = !byTarget.size;
  const packed = byTarget.get(selects.target.value) ?? view.ys[selects.y.value];
  const series = packed.map((one) => seriesOf(view, one)).sort((a, b) => a.index - b.index);
  const shown = series.filter((s) => !choices.getAll("hide").includes(s.solver.name));
  const usual = shown.length <= DATA.few && choices.has("hide") ? shown.map((s) => s.solver.name) : problem.coloured;
  const coloured = choices.has("colour") ? choices.getAll("colour") : usual;
  paint(shown, coloured);
  sliderBox.hidden = selects.view.selectedIndex === 0;
  const said = (sliderBox.hidden ? drawCurves : drawBudget)(view, shown);
  drawChips(series, shown, coloured);
  describe(aboutProblem, problem);
  const share = selects.target.value === ALL_TARGETS
    ? "The share of (run, target) pairs met within each cost."
    : `The share of runs that met the target ${selects.target.value} within each cost.`;
  note.textContent = `${isShare ? share : problem.note} ${said}`;
}

for (const name of ["problem", "view", "y"]) selects[name].onchange = () => explore({ [name]: selects[name].value });
selects.x.onchange = () => explore({ x: selects.x.value, budget: null });
selects.target.onchange = () => explore({ target: selects.target.value, y: SHARE });
aboutSolver.textContent = "Point at a solver to see what it is. Its box shows it, and a click on its name colours it.";
let drawnAt = innerWidth; // a phone's height changes as it scrolls
addEventListener("resize", () => innerWidth !== drawnAt && ((drawnAt = innerWidth), render()));
onChoice.push(render);
render();
// A link that names a view of the explorer and no place, as one typed by hand, opens here too.
if (!location.hash && [...Object.keys(labels), "budget", "hide", "colour"].some((name) => choices.has(name))) {
  location.replace("#explorer");
}
