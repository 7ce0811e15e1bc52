"use strict";
// Sorting for every table, and links that open a folded section.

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

function openSection(hash) {
  const section = document.getElementById(hash.slice(1))?.closest("details");
  if (section) section.open = true;
}

makeSortable(document);
openSection(location.hash);
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", () => openSection(link.hash));
}

