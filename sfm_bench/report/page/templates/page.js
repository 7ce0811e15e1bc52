"use strict";
// What the whole page has: choices that are kept in its URL, menus, tables that grow and sort, and
// links that open a folded section. Text only ever enters the page as a text node.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// The reader's choices are the URL's query, so a link or a reload shows the same view.
let choices = new URLSearchParams(location.search);
const onChoice = [];

// Each value is a text, a list of texts, or null for the default. The URL also gets the `anchor` of
// the place where the choice shows. Back undoes a choice, or all moves of one `slider` in a row.
function choose(anchor, changes, slider = null) {
  for (const [name, value] of Object.entries(changes)) {
    choices.delete(name);
    for (const text of [value ?? []].flat()) choices.append(name, text);
  }
  try {
    history[slider && history.state === slider ? "replaceState" : "pushState"](slider, "", `?${choices}#${anchor}`);
  } catch {
    // A page in a sandboxed frame may not change its URL. The choice holds all the same.
  }
  for (const listener of onChoice) listener();
}

addEventListener("popstate", () => {
  choices = new URLSearchParams(location.search);
  for (const listener of onChoice) listener();
  openSection(location.hash);
});

// Without `autocomplete`, Back would put the browser's own memory of a control over the URL's.
const control = (tag, attributes) => html(tag, { autocomplete: "off", ...attributes });

// Fill a menu, and select the reader's choice if it is there, or else the default.
function offer(select, texts, fallback = texts[0]) {
  const wanted = choices.get(select.name);
  select.replaceChildren(...texts.map((text) => html("option", { value: text }, text)));
  select.value = texts.includes(wanted) ? wanted : fallback;
}

// A menu for the blocks of `Page.option` that stand side by side in `box`. It is under the verdict,
// which is for the default, unless it has a heading of its own.
function addMenu(box) {
  const blocks = [...box.children].filter((block) => block.dataset.menu), name = blocks[0].dataset.menu;
  const fallback = blocks.find((block) => "default" in block.dataset) ?? blocks[0];
  const heading = box.previousElementSibling?.closest("h2");
  const select = control("select", { name: `table-${name}` });
  const warning = html("em", {}, `The verdict above is for ${name} ${fallback.dataset.option}.`);
  const show = () => {
    offer(select, blocks.map((block) => block.dataset.option), fallback.dataset.option);
    for (const block of blocks) block.hidden = block.dataset.option !== select.value;
    warning.hidden = Boolean(heading) || !fallback.hidden;
  };
  select.onchange = () => choose(heading?.id ?? "top", { [select.name]: select.value });
  if (blocks.length > 1) blocks[0].before(html("label", { class: "menu" }, name, select, warning));
  onChoice.push(show);
  show();
}

function sortKey(cell) {
  const text = (cell.dataset.order ?? cell.textContent).trim();
  if (!cell.dataset.order && !cell.classList.contains("n")) return text;
  const value = parseFloat(text.replace(/,/g, "").replace("−", "-").replace(/∞|inf/, "Infinity"));
  return Number.isNaN(value) || (cell.dataset.order && value === Infinity) ? null : value;
}

function sortBy(heading) {
  const table = heading.closest("table"), body = table.tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null); // no number: always last
    if (typeof a === "string") return sign * a.localeCompare(b, "en", { numeric: true });
    return sign * ((a > b) - (a < b));
  });
  body.append(...rows.map(([, row]) => row));
}

function makeSortable(root) {
  for (const heading of root.querySelectorAll("thead th")) {
    heading.classList.add("sorts");
    heading.tabIndex = 0;
    heading.addEventListener("click", () => sortBy(heading));
    heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
  }
}

// The rows of a long table that `Page.table` has packed.
async function addRest(table) {
  const bytes = Uint8Array.from(atob(table.dataset.rest), (letter) => letter.charCodeAt(0));
  const rows = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  const looks = [...table.tHead.rows[0].cells].map((heading) => (heading.classList.contains("n") ? { class: "n" } : {}));
  for (const row of rows) table.tBodies[0].append(html("tr", {}, ...row.map((text, k) => html("td", looks[k], text))));
  table.closest("details").querySelector(".cut").remove();
}

function openSection(hash) {
  const section = document.getElementById(hash.slice(1))?.closest("details");
  if (section) section.open = true;
}

new Set([...document.querySelectorAll("[data-menu]")].map((block) => block.parentNode)).forEach(addMenu);
makeSortable(document);
for (const table of document.querySelectorAll("[data-rest]")) {
  table.closest("details").addEventListener("toggle", () => addRest(table), { once: true });
}
openSection(location.hash);
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", () => openSection(link.hash));
}

