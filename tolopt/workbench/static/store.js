// The document, its history, and the edits that are not in its text yet.
// All of it lives in the browser, so a reload or a stopped server loses nothing.

const MOST_UNDO = 200, MOST_KEPT_UNDO = 25, MOST_DRAFTS = 8, PAUSE_MS = 1200;

export const state = {
  // `file` is the key of the served file, if the text is that file's, and `version` is what was on
  // disk then. `clean` is the text as it was opened, saved or downloaded.
  doc: null, // {text, name, note, file, version, clean, draft}
  seen: null, // the key of the served file, once this tab has been offered it
  plans: false, // the text is the one that a plan was asked for
  pending: [],
  undo: [],
  redo: [],
  action: "solve",
  simulate: false,
  pinned: null,
  ...stored(sessionStorage, "tolopt"),
};

const listeners = [];
let last = { group: null, time: 0 };
export let isKept = true;

export let undone = 0; // counts the edits that were taken back, perhaps on their way to the server

export const onChange = (listener) => listeners.push(listener);
export const isUnsaved = () => state.doc && (state.doc.text !== state.doc.clean || state.pending.length > 0);
export const drafts = () => Object.values(stored(localStorage, "tolopt drafts")).reverse();

function stored(storage, key) {
  try {
    return JSON.parse(storage.getItem(key)) ?? {};
  } catch {
    return {};
  }
}

/** The tab's own storage survives a reload. A draft also survives closing the tab. */
export function keep() {
  const { doc } = state;
  const others = drafts().filter((own) => own.draft !== doc?.draft).slice(0, MOST_DRAFTS - 1);
  const own = isUnsaved() ? [{ ...doc, time: Date.now() }] : [];
  const recent = { undo: state.undo.slice(-MOST_KEPT_UNDO), redo: state.redo.slice(-MOST_KEPT_UNDO) };
  const attempt = (storage, key, value) => {
    try {
      storage.setItem(key, JSON.stringify(value));
      return true;
    } catch {
      return false; // the storage is full
    }
  };
  isKept = [recent, { undo: [], redo: [] }].some((history) =>
    attempt(sessionStorage, "tolopt", { ...state, ...history }),
  );
  attempt(localStorage, "tolopt drafts", [...own, ...others].reverse());
}

export function changed(how = {}) {
  if (how.isUndone) undone++;
  if (!how.keepsAnswer) state.plans = Boolean(how.plans);
  keep();
  for (const listener of listeners) listener(how);
}

/** A run of changes in one group, such as the typing in one cell, is undone as one. */
function replace(doc, group) {
  const continues = group && group === last.group && Date.now() - last.time < PAUSE_MS;
  if (state.doc && !continues) state.undo = [...state.undo, state.doc].slice(-MOST_UNDO);
  last = { group, time: Date.now() };
  Object.assign(state, { doc, redo: [] });
}

export function open({ text, name, note, file = null, version = "", clean = text, draft = crypto.randomUUID() }) {
  replace({ text, name, note, file, version, clean, draft }, null);
  state.pending = [];
  changed({ isOpened: true });
}

export function type(text) {
  replace({ ...state.doc, text }, "text");
  state.pending = state.pending.filter((edit) => !edit.fault && !edit.isHeld);
  changed({ isTyping: true });
}

export const groupOf = (edit) =>
  edit.changes ? edit.group : edit.action ? null : `${edit.section}/${edit.row}/${edit.column}`;

/** A later edit of the same cell takes the place of one that still waits, unless rows have moved. */
export function edit(next, how = {}) {
  const group = groupOf(next);
  // Rows are about to move, so a cell that was refused would land in another.
  const waiting = state.pending.filter((own) => !(own.fault && next.action));
  const at = waiting.findLastIndex((own) => own.action || (group && groupOf(own) === group));
  state.pending = at >= 0 && !waiting[at].action ? waiting.with(at, next) : [...waiting, next];
  changed(how);
}

// Each state of a cell that is being typed is applied to the text as it was before the first. So
// what a half-typed value would have removed, such as a key and its comment, is not lost.
let run = null; // {group, before, after}

const isInRun = (group) => group && run?.group === group && run.after === state.doc.text;
export const baseFor = (own) => (isInRun(groupOf(own)) ? run.before : state.doc.text);

export function startRun(group) {
  if (!state.pending.some((own) => groupOf(own) === group) && run?.group === group) run = null;
}

/** Puts a cell back as it was before it was typed in. */
export function giveUp(group) {
  state.pending = state.pending.filter((own) => groupOf(own) !== group);
  if (isInRun(group)) replace({ ...state.doc, text: run.before }, null);
  changed({ isUndone: true });
}

export function applied(own, before, text) {
  state.pending = state.pending.filter((other) => other !== own);
  if (text !== state.doc.text) replace({ ...state.doc, text }, groupOf(own));
  run = { group: own.column && groupOf(own), before, after: text };
  keep();
}

export function markClean({ draft }, keys) {
  for (const doc of [state.doc, ...state.undo, ...state.redo]) if (doc.draft === draft) Object.assign(doc, keys);
  keep();
}

export function travel(from, to) {
  const { doc, pending } = state;
  if (pending.length && from === "redo") return;
  if (pending.length) state.pending = pending.slice(0, -1);
  else if (state[from].length) {
    state[to].push(doc);
    state.doc = state[from].pop();
  } else return;
  last = { group: null, time: 0 };
  changed({ isOpened: state.doc.draft !== doc.draft, isUndone: true });
}
