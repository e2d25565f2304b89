// Opening and saving.

import { $, download, element } from "./dom.js";
import { encoded, pasteCells, showTable } from "./importing.js";
import { ask, reason } from "./server.js";
import { changed, drafts, isKept, isUnsaved, markClean, open, state } from "./store.js";

const NEW_CHAIN = `title: New chain
links:
  housing: {nominal: 50, placement: hole, process: {cost: {b: 0.9}}}
  bearing: {dim: 20 0/-0.12}
  spacer: {placement: shaft, process: {cost: {b: 0.1}}}
chains:
  gap: {equation: housing - bearing - spacer, min: 0.1, max: 0.42}
`;
const NEW_PART = `kind: route
title: New part
numbers: shop
costing: {material: steel, batch: 100, rate: 60}   # ASSUMED: put in your own
steps:
  - {diameter: 40h11, length: 20 ±0.5}
  - {diameter: 25h8, length: 50 ±0.5, ra: 1.6}
`;
const WAITING = "an edit in the grid was refused, or waits for the connection.";
let servedKey = null;

const isServed = () => Boolean(servedKey) && state.doc?.file === servedKey;

function begin(doc) {
  $("start").close();
  state.action = "solve";
  open(doc);
}

const openServed = (file) => begin({ ...file, file: file.key });

function choice(title, words, onclick) {
  return element("button", { onclick }, element("b", {}, title), " ", words);
}

/** Asks what the server offers, and fills the start dialog with it. */
async function offered() {
  const { models, file, table, key } = await ask("start");
  servedKey = key;
  $("models").replaceChildren(...models.map((own) => choice(own.title, own.about, () => begin(own))));
  const own = drafts()
    .filter((draft) => draft.draft !== state.doc?.draft)
    .map((draft) => {
      const title = /^title: *(.{1,60})/m.exec(draft.text)?.[1] ?? `${draft.text.split("\n").length} lines`;
      const words = `${title}. Unsaved, from ${new Date(draft.time).toLocaleString()}`;
      return choice(draft.name, words, () => begin(draft));
    });
  if (file) own.unshift(choice(file.name, "As it is on disk", () => openServed(file)));
  if (table) own.unshift(choice(table.name, "As it is on disk", () => showTable(table)));
  const heading = element("h3", {}, "Your own");
  $("own").replaceChildren(...(own.length ? [heading, element("div", { className: "choices" }, ...own)] : []));
  return { file, table };
}

export async function start() {
  const { file, table } = await offered();
  const isOnFile = file && state.doc?.file === file.key;
  // A reload shows what another program has saved, unless that would lose an edit.
  const isOutdated = isOnFile && !isUnsaved() && file.text !== state.doc.text;
  const isNew = file && state.seen !== file.key;
  state.seen = file?.key;
  const hasDraft = file && drafts().some((draft) => draft.file === file.key);
  if (isOutdated || (isNew && !hasDraft)) openServed(file);
  else if (state.doc) changed({ isOpened: true, plans: state.plans });
  else if (table) showTable(table);
  else $("start").showModal();
}

export async function showStart() {
  await offered().catch(() => {});
  if (!document.querySelector("dialog[open]")) $("start").showModal();
}

export function drawSaved(words) {
  const unsaved = isServed() ? "not saved" : "not downloaded";
  $("name").textContent = state.doc?.name ?? "";
  $("saved").textContent = words ?? (isUnsaved() ? unsaved : "");
  $("note").textContent = state.doc?.note ?? "";
  $("save").hidden = !isServed();
  document.title = state.doc ? `${isUnsaved() ? "• " : ""}${state.doc.name} – tolopt` : "tolopt";
}

/** `settled` waits until the edits that have been typed are in the text. */
export async function save(settled, { overwrite = false } = {}) {
  await settled();
  if (state.pending.length) return drawSaved(`Not saved: ${WAITING}`);
  const { doc } = state;
  try {
    const saving = { text: doc.text, name: doc.name, key: doc.file, version: overwrite ? null : doc.version };
    markClean(doc, { clean: doc.text, version: (await ask("save", saving)).version });
    drawSaved(isUnsaved() ? undefined : "saved");
  } catch (error) {
    if (error.status === 409) $("changed").showModal();
    else drawSaved(`Not saved: ${reason(error)}`);
  }
}

export async function downloadProblem(settled) {
  await settled();
  if (state.pending.length) return drawSaved(`Not downloaded: ${WAITING}`);
  download(state.doc.name, state.doc.text);
  if (!isServed()) markClean(state.doc, { clean: state.doc.text });
  drawSaved();
}

export const saveOrDownload = (settled) => state.doc && (isServed() ? save : downloadProblem)(settled);

const openFile = async (file) => file && showTable({ name: file.name, data: (await encoded(file)) || "Cg==" });

$("choose-file").onclick = () => $("file").click();
$("file").onchange = () => openFile($("file").files[0]).then(() => ($("file").value = ""));
$("paste-cells").onclick = () => pasteCells("").then(() => $("cells").focus());
$("new-chain").onclick = () => begin({ text: NEW_CHAIN, name: "chain.yaml" });
$("new-part").onclick = () => begin({ text: NEW_PART, name: "part.yaml" });
$("take-theirs").onclick = async () => {
  $("changed").close();
  const { file } = await offered();
  if (file) openServed(file);
  else drawSaved("The file is gone from the disk.");
};
for (const button of document.querySelectorAll("[data-close]")) button.onclick = () => button.closest("dialog").close();

const hasFile = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => hasFile(event) && event.preventDefault(), true);
addEventListener(
  "drop",
  (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    event.stopPropagation();
    openFile(event.dataTransfer.files[0]);
  },
  true,
);
addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain");
  const isTable = /\t/.test(text) && /\n./.test(text);
  if (!isTable || event.target.closest?.("#text, #cells")) return;
  event.preventDefault();
  pasteCells(text);
});
addEventListener("beforeunload", (event) => !isKept && isUnsaved() && event.preventDefault());
