// Keeps the answer in step with the document: every change cancels the old solve and starts a new.

import { answerTabs, clearAnswer, drawTools, markStale, showAnswer } from "./answer.js";
import { $, element, tabsIn } from "./dom.js";
import { drawText, goToLine, markLines, setKind } from "./editor.js";
import { downloadProblem, drawSaved, save, saveOrDownload, showStart, start } from "./files.js";
import { areGridsCurrent, drawGrids, markCells, setGrids } from "./grid.js";
import { Refusal, ask, events } from "./server.js";
import { applied, baseFor, changed, onChange, state, travel, undone } from "./store.js";
import { drawKnobs } from "./whatif.js";

const TYPING_MS = 40, DRAGGING_MS = 30, RETRY_MS = 1500;
const views = tabsIn($("document"));
let solving = new AbortController();
let editing = Promise.resolve();
let timer;
let overwrites = false;
let isFresh = false;

/** Puts the waiting edits into the text, one at a time so that none overtakes another. */
function settled() {
  editing = editing.catch(() => {}).then(async () => {
    for (let edit; (edit = state.pending.find((own) => !own.isHeld && !own.fault)); ) {
      const [doc, before, count] = [state.doc, baseFor(edit), undone];
      try {
        const { text, grids } = await ask("edit", { text: before, name: doc.name, edit });
        if (state.doc !== doc || undone !== count) continue;
        applied(edit, before, text);
        setGrids(grids);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        edit.fault = error.message || "This edit was refused.";
        if (!edit.column) {
          // It has no cell in which to be mended, so it is dropped and the answer goes on.
          state.pending = state.pending.filter((own) => own !== edit);
          $("refused").textContent = `Not done: ${edit.fault}`;
        }
      }
      drawDocument();
    }
  });
  return editing;
}

const settledOrOffline = () => settled().catch(() => {});

async function follow() {
  const { signal } = (solving = new AbortController());
  try {
    await settled();
    signal.throwIfAborted();
    const { doc, action, simulate } = state;
    const pinned = state.pinned && { ...state.pinned, name: state.pinned.name === doc.name ? "" : state.pinned.name };
    const question = { text: doc.text, name: doc.name, action: state.plans ? "plan" : action, simulate, pinned };
    for await (const event of events("answer", question, signal)) {
      $("offline").hidden = true;
      if (event.type === "document" && !showDocument(event)) solving.abort();
      if (event.type === "answer") showAnswer(event);
      if (event.type === "answer" && !event.is_final) setWorking("Valid. Seeking a cheaper one, or the proof");
      if (event.type === "progress") setWorking(event.text);
      if (event.type === "faults") showFaults(event.faults);
    }
    setWorking("");
    $("plan").disabled = false;
  } catch (error) {
    if (signal.aborted) return;
    setWorking("");
    if (error instanceof Refusal) return showFaults(error.faults);
    if (!(error instanceof TypeError)) throw error;
    $("offline").hidden = false;
    $("tables").inert = !areGridsCurrent();
    timer = setTimeout(follow, RETRY_MS);
  }
}

/** False if no answer to this text would be an answer to what the user sees. */
function showDocument({ grids, knobs, faults, kind, outline, is_a_drawing }) {
  if (grids) {
    setGrids(grids);
    drawGrids(overwrites);
    drawKnobs(knobs);
    setKind(kind);
  }
  if (grids || isFresh) views.offer("grids", grids?.length);
  if (isFresh) views.choose("grids");
  [overwrites, isFresh] = [false, false];
  $("tables").inert = !grids;
  $("no-grid").hidden = Boolean(grids);
  if (outline) $("outline").innerHTML = outline; // escaped by the server's templates
  if (grids) {
    $("outline").hidden = $("plan").hidden = !is_a_drawing;
    $("actions").hidden = is_a_drawing;
    answerTabs.offer("sweep", knobs.length);
  }
  $("outline").classList.toggle("stale", !outline);
  const refused = state.pending.filter((own) => own.fault);
  const all = [...refused.map((own) => ({ message: own.fault, cell: [own.section, own.row, own.column] })), ...faults];
  showFaults(all);
  const goesOn = !all.length && !state.pending.length && (state.plans || !is_a_drawing);
  $("plan").disabled = all.length > 0 || state.plans;
  setWorking(goesOn ? (state.plans ? "Planning" : "Working") : "");
  if (!all.length) markStale(is_a_drawing && !state.plans ? "List the steps, then plan the route." : "");
  return goesOn;
}

function showFaults(faults) {
  const cells = markCells(faults);
  markLines(faults);
  const items = faults.map(({ place, message, line }, index) => {
    const where = [line && `line ${line}`, place].filter(Boolean).join(", ");
    const onclick = () => {
      if (cells[index] && !$("grids").hidden) return cells[index].focus();
      views.choose("text");
      goToLine(line ?? 1);
    };
    return element("li", {}, element("button", { onclick }, element("b", {}, where), " ", message));
  });
  $("faults").replaceChildren(...items);
  if (faults.length) markStale("No answer yet: the problem has a fault.");
}

function setWorking(words) {
  $("working").textContent = words;
  $("working").classList.toggle("busy", Boolean(words));
  $("stop").hidden = !words;
  $("resume").hidden = true;
}

function drawDocument() {
  drawText();
  if (areGridsCurrent()) drawGrids(overwrites);
  drawSaved();
  $("undo").disabled = !state.undo.length && !state.pending.length;
  $("redo").disabled = !state.redo.length;
  $("actions").querySelector(`[value=${state.action}]`).checked = true;
  $("simulate").checked = state.simulate;
}

onChange(({ isOpened, isUndone, isTyping, isDragging, keepsAnswer }) => {
  if (keepsAnswer || !state.doc) return;
  solving.abort();
  clearTimeout(timer);
  $("refused").textContent = "";
  overwrites ||= isOpened || isUndone;
  isFresh ||= isOpened;
  document.body.classList.add("has-document");
  if (isOpened) $("outline").replaceChildren();
  if (isOpened) clearAnswer();
  markStale();
  drawDocument();
  timer = setTimeout(follow, isTyping ? TYPING_MS : isDragging ? DRAGGING_MS : 0);
});

$("open").onclick = showStart;
$("save").onclick = () => save(settledOrOffline);
$("overwrite").onclick = () => ($("changed").close(), save(settledOrOffline, { overwrite: true }));
$("download-problem").onclick = () => downloadProblem(settledOrOffline);
$("undo").onclick = () => travel("undo", "redo");
$("redo").onclick = () => travel("redo", "undo");
$("plan").onclick = () => changed({ plans: true });
$("stop").onclick = () => {
  solving.abort();
  setWorking("");
  $("working").textContent = "Stopped.";
  $("plan").disabled = false;
  $("resume").hidden = state.plans;
};
$("resume").onclick = () => changed();
$("actions").onchange = ({ target }) => {
  if (target.name) state.action = target.value;
  else state.simulate = target.checked;
  changed();
};

// The history is the document's, so it overrides that of a cell or of the editor.
addEventListener(
  "keydown",
  (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector("dialog[open]")) return;
    // By the letter where the layout has Latin ones, and otherwise by the key's place.
    const letter = /^[a-z]$/i.test(event.key) ? event.key.toLowerCase() : event.code.replace("Key", "").toLowerCase();
    const act = {
      z: () => (event.shiftKey ? travel("redo", "undo") : travel("undo", "redo")),
      y: () => travel("redo", "undo"),
      s: () => (document.activeElement.onblur?.(), saveOrDownload(settledOrOffline)),
      o: showStart,
    }[letter];
    if (!act || event.target.closest?.("#sweep-form")) return;
    event.preventDefault();
    event.stopPropagation();
    act();
  },
  true,
);

async function begin() {
  try {
    await start();
    $("offline").hidden = true;
  } catch (error) {
    if (state.doc) changed({ isOpened: true, plans: state.plans });
    if (error instanceof Refusal) return showFaults(error.faults);
    $("offline").hidden = false;
    setTimeout(begin, RETRY_MS);
  }
}

// A name that was half typed before a reload has no caret any more, so it is whole.
for (const own of state.pending) own.isHeld = false;
clearAnswer();
drawTools();
begin();
