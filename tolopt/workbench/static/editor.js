// The text view: CodeMirror, with faults under their lines and the schema's help.

import * as cm from "/editor/index.js";
import { $, element } from "./dom.js";
import { ask } from "./server.js";
import { state, type } from "./store.js";

const fromOutside = cm.Annotation.define();
const newFaults = cm.StateEffect.define();
const language = new cm.Compartment();
let kind = "chains";
let helpTimer;

class Message extends cm.WidgetType {
  constructor(text) {
    super();
    this.text = text;
  }
  eq(other) {
    return other.text === this.text;
  }
  toDOM() {
    return element("div", { className: "line-fault" }, this.text);
  }
}

const faultMarks = cm.StateField.define({
  create: () => cm.Decoration.none,
  update: (marks, change) =>
    change.effects.find((effect) => effect.is(newFaults))?.value ?? marks.map(change.changes),
  provide: (field) => cm.EditorView.decorations.from(field),
});

const hintsAt = (doc, at) => ask("hints", { text: doc.sliceString(0, at), kind }).catch(() => []);

async function completions(context) {
  const word = context.matchBefore(/[A-Za-z][\w-]*/);
  if (!word && !context.explicit) return null;
  const from = word?.from ?? context.pos;
  const found = await hintsAt(context.state.doc, from);
  const options = found.map(({ label, apply, info }) => ({ label, apply, detail: info.slice(0, 70) }));
  return { from, options, validFor: /^[\w-]*$/ };
}

/** Says what the key at or before the caret means. */
async function explain({ doc, selection }) {
  const line = doc.lineAt(selection.main.head);
  const keys = [...line.text.matchAll(/(\w+):/g)];
  const key = keys.findLast((own) => line.from + own.index <= selection.main.head) ?? keys[0];
  const found = key && (await hintsAt(doc, line.from + key.index)).find((own) => own.label === key[1]);
  $("hint").textContent = found?.info ? `${found.label}: ${found.info}` : "Ctrl+Space lists what may stand here.";
}

/** Keeps the indent, and deepens it under a key that has no value yet. */
function newLine(editor) {
  const { head } = editor.state.selection.main;
  const before = editor.state.doc.sliceString(editor.state.doc.lineAt(head).from, head);
  const indent = /^ *(- +(?!\{))?/.exec(before)[0].length + (/^[^#{[]*:\s*(#.*)?$/.test(before) ? 2 : 0);
  editor.dispatch(editor.state.replaceSelection(`\n${" ".repeat(indent)}`), { scrollIntoView: true });
  return true;
}

const view = new cm.EditorView({
  parent: $("text"),
  extensions: [
    cm.keymap.of([{ key: "Enter", run: newLine }]),
    cm.basicSetup,
    cm.EditorView.lineWrapping,
    cm.EditorView.contentAttributes.of({ "aria-label": "The problem as text" }),
    cm.EditorState.languageData.of(() => [{ autocomplete: completions }]),
    language.of([]),
    faultMarks,
    cm.EditorView.updateListener.of((update) => {
      if (update.transactions.some((own) => own.annotation(fromOutside))) return;
      if (update.docChanged) type(update.state.doc.toString());
      if (update.selectionSet) {
        clearTimeout(helpTimer);
        helpTimer = setTimeout(() => explain(view.state), 250);
      }
    }),
  ],
});
cm.languages
  .find(({ name }) => name === "YAML")
  .load()
  .then((yaml) => view.dispatch({ effects: language.reconfigure(yaml) }));

/** Replaces only what differs, so that the caret and the scrolling stay. */
export function drawText() {
  const [old, text] = [view.state.doc.toString(), state.doc.text];
  if (old === text) return;
  let [from, tail] = [0, 0];
  while (old[from] === text[from]) from++;
  const most = Math.min(old.length, text.length) - from;
  while (tail < most && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  const changes = { from, to: old.length - tail, insert: text.slice(from, text.length - tail) };
  view.dispatch({ changes, annotations: fromOutside.of(true) });
}

export function setKind(own) {
  kind = own;
}

const lineAt = (number) => view.state.doc.line(Math.min(number, view.state.doc.lines));

export function markLines(faults) {
  const marks = faults
    .filter((fault) => fault.line)
    .flatMap(({ line, message }) => [
      cm.Decoration.line({ class: "has-fault" }).range(lineAt(line).from),
      cm.Decoration.widget({ widget: new Message(message), block: true, side: 1 }).range(lineAt(line).to),
    ]);
  view.dispatch({ effects: newFaults.of(cm.Decoration.set(marks, true)) });
}

export function goToLine(number) {
  view.dispatch({ selection: { anchor: lineAt(number).to }, scrollIntoView: true });
  view.focus();
}
