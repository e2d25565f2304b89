// The grids. They are redrawn in place, so that the cell being typed in keeps its caret.

import { $, element } from "./dom.js";
import { edit, giveUp, groupOf, startRun, state } from "./store.js";

const placeOf = (input) => ({ ...input.place });
const cellAt = (section, row, column) => $(`cell-${section}-${row}-${column}`);
const waiting = (place) => state.pending.findLast((own) => groupOf(own) === groupOf(place));

let known = { text: null, grids: [] };

export function setGrids(grids) {
  known = { text: state.doc.text, grids };
}

/** False once the text has changed in a way that only the server can turn into cells. */
export const areGridsCurrent = () => known.text === state.doc.text;

/** With the edits that still wait, so that the rows are at once where later edits will find them. */
function expected({ rows, ...grid }) {
  rows = rows.map((cells) => [...cells]);
  for (const { section, row, column, text, action } of state.pending) {
    if (section !== grid.section || row > rows.length || (action && !rows[row])) continue;
    const to = row + (action === "down" ? 1 : -1);
    if (action === "remove") rows.splice(row, 1);
    else if (action) rows[to] && rows.splice(to, 0, ...rows.splice(row, 1));
    else if (rows[row] || text.trim()) {
      rows[row] ??= grid.columns.map(() => "");
      rows[row][grid.columns.findIndex(({ key }) => key === column)] = text;
    }
  }
  return { ...grid, rows };
}

/** `overwrite` also redraws the cell that has the caret, as after an undo. */
export function drawGrids(overwrite) {
  const grids = known.grids.map(expected);
  const layout = JSON.stringify(grids.map((grid) => [grid.section, grid.columns]));
  if ($("tables").layout !== layout) {
    $("tables").replaceChildren(...grids.map(tableFor));
    $("tables").layout = layout;
  }
  for (const grid of grids) {
    fill(grid, overwrite);
    fit(grid, overwrite);
  }
}

const MOST_PASTED = 100;
const PROSE = ["title", "equation", "rest"];
const ruler = element("canvas").getContext("2d");

/** Each column is as wide as its text, and prose takes what is left. None shrinks during a visit. */
function fit({ section, columns, rows }, afresh) {
  const table = $(`grid-${section}`);
  const { fontSize, fontFamily } = getComputedStyle(table);
  let total = section === "steps" ? 55 : 22;
  columns.forEach(({ key, heading }, index) => {
    const head = table.tHead.rows[0].cells[index];
    const texts = [heading, ...rows.map((row) => row[index] ?? "")];
    ruler.font = `${index ? 400 : 600} ${fontSize} ${fontFamily}`;
    const needed = Math.max(...texts.map((text) => ruler.measureText(text).width + 12));
    const least = section === "file" ? 100 : ({ size: 100, limits: 100, diameter: 75, length: 85 }[key] ?? 40);
    head.needs = Math.max(afresh ? 0 : (head.needs ?? 0), least, Math.min(needed, PROSE.includes(key) ? 75 : 150));
    const takesTheRest = key === columns.find((own) => PROSE.includes(own.key)).key;
    head.style.width = takesTheRest ? "" : `${Math.ceil(head.needs)}px`;
    total += head.needs;
  });
  table.style.minWidth = `${total}px`;
}

function tableFor({ section, title, columns }) {
  const heads = columns.map(({ key, heading, hint }) =>
    element("th", { title: hint, scope: "col" }, heading),
  );
  const lists = columns.map(({ key, options }) =>
    element("datalist", { id: `list-${section}-${key}` }, ...options.map((own) => new Option(own))),
  );
  const tools = section === "file" ? [] : [element("td", { className: "tools" })];
  const table = element(
    "table",
    { id: `grid-${section}`, className: "sheet" },
    ...(title ? [element("caption", {}, title)] : []),
    element("thead", {}, element("tr", {}, ...heads, ...tools)),
    element("tbody"),
  );
  return element("div", {}, table, ...lists);
}

function fill({ section, columns, rows }, overwrite) {
  const body = $(`grid-${section}`).tBodies[0];
  const count = rows.length + (section === "file" ? 0 : 1); // the last row is for a new entry
  while (body.rows.length < count) body.append(rowFor(section, body.rows.length, columns));
  while (body.rows.length > count) body.lastChild.remove();
  for (let row = 0; row < count; row++) {
    body.rows[row].classList.toggle("new", row === rows.length);
    columns.forEach(({ key, heading, options }, index) => {
      const input = cellAt(section, row, key);
      const value = row < rows.length ? rows[row][index] : "";
      const text = value ?? "";
      input.readOnly = value === null;
      input.placeholder = row === rows.length && !index ? "new…" : (section === "file" && key !== "material" && options[0]) || "";
      const whose = row === rows.length ? "new row" : rows[row][0] || `row ${row + 1}`;
      input.ariaLabel = section === "file" ? heading : `${heading} of ${whose} in ${section}`;
      if (input.value !== text && (overwrite || !input.isTyped)) input.value = text;
      input.title = input.readOnly ? "Edit this in the text." : text;
    });
  }
}

function rowFor(section, row, columns) {
  const cells = columns.map(({ key, hint, options }) => {
    const input = element("input", {
      id: `cell-${section}-${row}-${key}`,
      place: { section, row, column: key },
      autocomplete: "off",
      spellcheck: false,
      oninput: () => typed(input),
      onkeydown: (event) => moved(event, input),
      onfocus: () => {
        $("hint").textContent = hint;
        startRun(groupOf(input.place));
        widen(input);
      },
      onblur: () => left(input),
      onpaste: (event) => pasted(event, input),
    });
    if (options.length) input.setAttribute("list", `list-${section}-${key}`);
    return element("td", { className: key === "rest" ? key : "" }, input);
  });
  if (section === "file") return element("tr", {}, ...cells);
  const tool = (action, sign, words) => {
    // The second click of a double one would hit the row that has moved up.
    const onclick = ({ detail }) => void (detail < 2 && act(section, row, action));
    const ariaLabel = `${words}: row ${row + 1} of ${section}`;
    return element("button", { title: words, ariaLabel, tabIndex: -1, onclick }, sign);
  };
  const moves = [tool("up", "↑", "Move left (Alt+↑)"), tool("down", "↓", "Move right (Alt+↓)")];
  const tools = [...(section === "steps" ? moves : []), tool("remove", "✕", "Remove (Ctrl+Delete)")];
  return element("tr", {}, ...cells, element("td", { className: "tools" }, ...tools));
}

// A name waits until it is whole, or each of its beginnings would be put into the equations.
const isName = ({ place }) => place.column === "name";

/** The cell with the caret grows over its neighbours, so that all of its text shows. */
function widen(input) {
  input.style.width = "";
  const lacks = input.scrollWidth > input.clientWidth;
  const most = input.closest("table").clientWidth * 0.8;
  if (lacks) input.style.width = `${Math.min(input.scrollWidth + 24, most)}px`;
}

function typed(input) {
  input.isTyped = true;
  widen(input);
  edit({ ...placeOf(input), text: input.value, isHeld: isName(input) }, { isTyping: true });
}

function left(input) {
  input.isTyped = false;
  input.style.width = $("hint").textContent = "";
  if (waiting(input.place)?.isHeld) edit({ ...placeOf(input), text: input.value });
}

/** Cells copied in a spreadsheet fill the grid from here. Under headings, they are a table to read. */
function pasted(event, input) {
  const rows = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n/);
  const cells = rows.map((own) => own.split("\t"));
  const { section, row } = input.place;
  const hasHeadings = cells.length > 1 && cells.some((own) => own.length > 1) && !/\t[^\t]*\d/.test(rows[0]);
  if (cells.flat().length < 2 || hasHeadings || section === "file") return;
  event.preventDefault();
  event.stopPropagation();
  left(input);
  const own = [...input.closest("tr").querySelectorAll("input")];
  const columns = own.slice(own.indexOf(input)).map(({ place }) => place.column);
  const filled = cells.filter((texts) => texts.some((text) => text.trim()));
  if (filled.some((texts) => texts.length > columns.length) || filled.length > MOST_PASTED) {
    $("hint").textContent = "These cells do not fit here. Paste them under Open, to read them as a table.";
    return;
  }
  filled.forEach((texts, down) =>
    texts.forEach((text, across) => edit({ section, row: row + down, column: columns[across], text })),
  );
}

function act(section, row, action) {
  const focused = document.activeElement;
  if (focused.place) left(focused);
  edit({ section, row, action });
}

function moved(event, input) {
  const { section, row, column } = input.place;
  const way = { ArrowUp: -1, ArrowDown: 1, Enter: event.shiftKey ? -1 : 1 }[event.key];
  const cells = [...input.closest("tr").querySelectorAll("input")];
  const isWhole = input.selectionEnd - input.selectionStart === input.value.length;
  let next;
  if (event.isComposing) return;
  if (event.key === "Escape" && (input.isTyped || waiting(input.place))) {
    input.isTyped = false;
    giveUp(groupOf(input.place));
  } else if (event.key === "Delete" && event.ctrlKey && section !== "file") {
    if (event.repeat || (!isWhole && input.selectionStart < input.value.length)) return; // a word
    act(section, row, "remove");
  } else if (way && event.altKey && section === "steps") {
    act(section, row, way < 0 ? "up" : "down");
    next = cellAt(section, row + way, column);
  } else if (way && !event.altKey && !(input.list && input.isTyped && event.key !== "Enter")) {
    left(input);
    next = cellAt(section, row + way, column) ?? input;
  } else if (event.key === "ArrowRight" && !event.shiftKey && input.selectionStart === input.value.length) {
    next = cells[cells.indexOf(input) + 1];
  } else if (event.key === "ArrowLeft" && !event.shiftKey && (isWhole || !input.selectionEnd)) {
    next = cells[cells.indexOf(input) - 1];
  } else return;
  event.preventDefault();
  next?.focus();
  next?.select();
}

/** Gives the cell that each fault is shown in, where there is one. */
export function markCells(faults) {
  for (const input of $("tables").querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
  return faults.map(({ cell, message }) => {
    const input = cell && cellAt(...cell);
    if (input) Object.assign(input, { ariaInvalid: true, title: message });
    return input;
  });
}
