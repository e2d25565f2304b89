// The document, its history, and the edits that are not in its text yet.
// All of it lives in the browser, so a reload or a stopped server loses nothing.

const MOST_UNDO = 200, MOST_KEPT_UNDO = 25, MOST_DRAFTS = 8, PAUSE_MS = 1200;

export const state = {
  // `file` is the key of the served file, if the text is that file's. `clean` is the text as it
  // was opened, saved or downloaded.
  doc: null, // {text, name, note, file, clean, draft}
  versions: {}, // by key: what is on disk, as far as this tab knows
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
  const own = isUnsaved() ? [{ ...doc, version: state.versions[doc.file], time: Date.now() }] : [];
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

export function open({ text, name, note, file = null, clean = text, draft = crypto.randomUUID() }) {
  replace({ text, name, note, file, clean, draft }, null);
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

/** A later edit of the same cell takes the place of one that still waits. */
export function edit(next, how = {}) {
  const group = groupOf(next);
  const isReplaced = (own) => group && groupOf(own) === group;
  // Rows are about to move, so a cell that was refused would land in another.
  const isLost = (own) => own.fault && (next.action || !own.column);
  state.pending = [...state.pending.filter((own) => !isReplaced(own) && !isLost(own)), next];
  changed(how);
}

export function forget(group) {
  state.pending = state.pending.filter((own) => groupOf(own) !== group);
  changed();
}

/** Takes the text that the server made of these edits. */
export function applied(edits, text, refused) {
  edits.forEach((own, index) => (own.fault = refused[index]));
  state.pending = state.pending.filter((own) => own.fault || !edits.includes(own));
  if (text !== state.doc.text) replace({ ...state.doc, text }, groupOf(edits.at(-1)));
  keep();
}

export function markClean(text) {
  const { draft } = state.doc;
  for (const doc of [state.doc, ...state.undo, ...state.redo]) if (doc.draft === draft) doc.clean = text;
  keep();
}

export function travel(from, to) {
  const { doc, pending } = state;
  if (pending.length) state.pending = [];
  else if (state[from].length) {
    state[to].push(doc);
    state.doc = state[from].pop();
  } else return;
  last = { group: null, time: 0 };
  changed({ isOpened: state.doc.draft !== doc.draft, isUndone: true });
}
