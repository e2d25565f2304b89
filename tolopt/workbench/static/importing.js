// The dialog that shows how a table is read, and lets that be corrected.

import { $, element } from "./dom.js";
import { Refusal, ask, reason } from "./server.js";
import { open, state } from "./store.js";

let source = null; // {name, data, given}
let found = null;
let asking = null;

export async function encoded(blob) {
  const reader = new FileReader();
  await new Promise((done, fail) => Object.assign(reader, { onload: done, onerror: fail }).readAsDataURL(blob));
  return reader.result.replace(/^data:[^,]*,?/, "");
}

export async function pasteCells(text) {
  $("cells").value = text;
  showTable({ name: "pasted.tsv", data: await encoded(new Blob([text])) }, { isPasted: true });
}

export function showTable(file, { isPasted = false } = {}) {
  source = { ...file, given: { columns: {} } };
  found = null;
  $("cells").hidden = !isPasted;
  $("start").close();
  if (!$("import").open) $("import").showModal();
  if (file.data) return read({ takesFocus: document.activeElement !== $("cells") || !isPasted });
  draw({});
}

async function read({ takesFocus = false } = {}) {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  $("use-table").disabled = true;
  try {
    found = await ask("open", source, signal);
  } catch (error) {
    if (signal.aborted) return;
    found = { ...found, text: null, notes: [], warnings: [] };
    found.faults = error instanceof Refusal ? error.faults : [{ message: reason(error) }];
  }
  if (found.text && !found.rows) return useTable(); // it was no table, and needs no questions
  const focused = document.activeElement.id;
  draw(found);
  const next = found.text ? $("use-table") : $("questions").querySelector("button");
  (takesFocus ? next : ($(focused) ?? next))?.focus();
}

/** Where no header is known, tolopt's guess at the table is shown, and corrections start from it. */
function shownGiven() {
  const guess = (found?.is_recognised === false && found.faults?.[0]?.answers?.[0]?.given) || {};
  return { ...guess, ...source.given, columns: { ...guess.columns, ...source.given.columns } };
}

function correct(given) {
  const isOtherSheet = given.sheet && !given.columns;
  const kept = isOtherSheet ? { columns: {} } : shownGiven();
  source.given = { ...kept, ...given, columns: { ...kept.columns, ...given.columns } };
  read();
}

function draw({ sheets = [], sheet, columns = [], rows = [], faults = [], warnings = [], notes = [], text }) {
  $("layout").hidden = !rows.length;
  $("sheet-choice").hidden = sheets.length < 2;
  $("sheet").replaceChildren(...sheets.map((name) => new Option(name, name, false, name === sheet)));
  $("range").value = shownGiven().cells ?? "";
  $("direction").value = shownGiven().direction ?? "";
  const given = shownGiven().columns;
  const isFaulty = (name) => faults.some(({ place }) => place?.endsWith(`cell ${name}`));
  const body = rows.map(({ label, kind, cells }) =>
    element(
      "tr",
      { className: kind },
      element("th", {}, label, element("small", {}, ` ${{ link: "", suspect: "" }[kind] ?? kind}`)),
      ...columns.map((column, index) => {
        const [words, name] = cells[index] ?? [""];
        return element("td", { className: isFaulty(name) ? "faulty" : column.role || given[column.key] ? "" : "unused" }, words);
      }),
    ),
  );
  const head = element("tr", {}, element("td"), ...columns.map(roleChoice));
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
  $("preview").replaceChildren(...(rows.length ? [table] : []));
  $("questions").replaceChildren(
    ...faults.map(question),
    ...warnings.map((words) => element("p", { className: "warning" }, words)),
    ...notes.map((words) => element("p", { className: "key" }, words)),
  );
  $("use-table").disabled = !text;
}

function roleChoice({ key, role }) {
  const choice = $("roles").content.firstChild.cloneNode(true);
  const shown = shownGiven().columns[key] ?? role ?? "ignore";
  if (![...choice.options].some((own) => own.value === shown)) choice.prepend(new Option(shown));
  Object.assign(choice, { id: `role-${key}`, value: shown, ariaLabel: `Role of column ${key}` });
  choice.className = shown === "ignore" ? "unused" : "";
  choice.onchange = () => correct({ columns: { [key]: choice.value } });
  return element("th", {}, element("small", {}, key), choice);
}

function question({ place, message, answers = [] }) {
  const buttons = answers.map(({ label, given }) => element("button", { onclick: () => correct(given) }, label));
  return element("p", { className: "question" }, [place, message].filter(Boolean).join(": "), " ", ...buttons);
}

function useTable() {
  $("import").close();
  state.action = found.action ?? "solve";
  open({ text: found.text, name: found.name, note: found.note ?? found.warnings.join(" "), clean: found.rows ? "" : found.text });
}

$("use-table").onclick = useTable;
$("cells").oninput = () => pasteCells($("cells").value);
$("sheet").onchange = () => correct({ sheet: $("sheet").value });
$("range").onchange = () => correct({ cells: $("range").value.trim() || null });
$("direction").onchange = () => correct({ direction: $("direction").value || null });
