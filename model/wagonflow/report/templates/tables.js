"use strict";

// A table holds its rows as data (see PageTable.columns in page.py), and draws more as it is scrolled.
const BATCH = 100;
const SEARCH_FROM = 9;
const collator = new Intl.Collator(undefined, { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/[\p{M},]/gu, "").toLowerCase();

function element(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Each distinct text's place in the column's order.
function ranks({ texts, numeric }) {
  const order = [...texts.keys()];
  if (!numeric) order.sort((a, b) => collator.compare(texts[a], texts[b]));
  const found = [];
  order.forEach((text, rank) => (found[text] = rank));
  return found;
}

function fillTable(details) {
  const [source, search, status, frame, head, body] = ["script", "input", "[role=status]", ".rows", "tr", "tbody"].map(
    (selector) => details.querySelector(selector),
  );
  const columns = JSON.parse(source.textContent);
  const all = [...columns[0].rows.keys()];
  let sorted = all;
  let found = all;

  function drawMore(count = BATCH) {
    for (const i of found.slice(body.rows.length, body.rows.length + count)) {
      const row = element(body, "tr");
      for (const { style, texts, rows } of columns) {
        const cell = element(row, "td", { className: style });
        if (style === "route") element(cell, "div", { textContent: texts[rows[i]], tabIndex: 0 });
        else cell.textContent = texts[rows[i]];
      }
    }
    const [drawn, matching, total] = [body.rows, found, all].map((rows) => rows.length.toLocaleString("en"));
    status.textContent =
      (search.value.trim() ? `Found ${matching} of ${total}. ` : "") +
      (drawn === matching ? "" : `Showing the first ${drawn}; scroll for more.`);
  }

  // Keep the rows that hold every word typed, in any column, whatever the case and accents.
  function redraw() {
    found = sorted;
    for (const word of folded(search.value).split(/\s+/).filter(Boolean)) {
      const hits = columns.map((column) => (column.folded ??= column.texts.map(folded)).map((t) => t.includes(word)));
      found = found.filter((i) => columns.some(({ rows }, c) => hits[c][rows[i]]));
    }
    body.replaceChildren();
    frame.scrollTop = 0;
    drawMore();
  }

  // Numbers start with the largest, and words with A. Blanks come last either way.
  function sortBy(column, header) {
    const rising = header.ariaSort ? header.ariaSort === "descending" : !column.numeric;
    for (const other of head.cells) other.ariaSort = null;
    header.ariaSort = rising ? "ascending" : "descending";
    const keys = ranks(column).map((rank, i) => (column.texts[i] ? (rising ? rank : -rank) : column.texts.length));
    sorted = [...sorted].sort((a, b) => keys[column.rows[a]] - keys[column.rows[b]]);
    redraw();
  }

  for (const column of columns) {
    const header = element(head, "th", { className: column.style, onclick: () => sortBy(column, header) });
    element(header, "button", { textContent: column.header });
  }
  search.parentNode.hidden = all.length < SEARCH_FROM;
  search.oninput = redraw;
  frame.onscroll = () => frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight && drawMore();
  addEventListener("beforeprint", () => drawMore(Math.max(0, 10 * BATCH - body.rows.length)));
  redraw();
}

for (const details of document.querySelectorAll("details.table")) {
  if (details.open) fillTable(details);
  else details.addEventListener("toggle", () => fillTable(details), { once: true });
}

for (const heading of document.querySelectorAll("section[id] > h2")) {
  element(document.querySelector("nav"), "a", { href: `#${heading.parentNode.id}`, textContent: heading.textContent });
}
