// The answer's side of the page. The server draws it; this only says whether it is current.

import { $, download, tabsIn } from "./dom.js";
import { post, reason } from "./server.js";
import { changed, edit, open, state } from "./store.js";

export const answerTabs = tabsIn($("result"));
let shown = null;
let isCurrent = false;

export const stem = () => state.doc.name.replace(/\.[^.]*$/, "");

export function clearAnswer() {
  shown = null;
  $("wide").ariaPressed = false;
  for (const panel of document.querySelectorAll(".shown")) {
    panel.replaceChildren();
    answerTabs.offer(panel.id, panel.id === "answer");
  }
  $("against").textContent = "";
  markStale("");
}

/** `why` stands in for the headline while there is no answer at all. */
export function markStale(why) {
  isCurrent = false;
  if (!shown && why !== undefined) {
    $("headline").textContent = why;
    $("verdict").className = "verdict";
  }
  drawTools();
}

export function showAnswer(answer) {
  [shown, isCurrent] = [answer, true];
  $("headline").textContent = answer.headline;
  $("against").textContent = answer.against;
  $("verdict").className = `verdict ${answer.tone}`;
  for (const [id, html] of Object.entries(answer.panels)) {
    $(id).innerHTML = html; // the server's templates have escaped every text
    answerTabs.offer(id, html || id === "answer");
  }
  drawTools();
}

export function drawTools() {
  $("result").dataset.answer = !shown ? "none" : !isCurrent ? "stale" : shown.is_final ? "final" : "first";
  $("stale").hidden = !shown || isCurrent;
  for (const button of $("reports").querySelectorAll("button")) {
    button.disabled = !isCurrent || !shown.formats.includes(button.dataset.ending);
  }
  for (const button of $("answer").querySelectorAll("button")) button.disabled = !isCurrent;
  $("edit-route").hidden = !(isCurrent && shown.is_a_plan);
  $("pin").disabled = !state.pinned && !(isCurrent && shown.pin);
  $("pin").ariaPressed = Boolean(state.pinned);
  $("pin").textContent = state.pinned ? "Unpin" : "Pin";
  $("pin").title = "Keep this answer, and compare the next ones with it";
}

/** Null, with the reason shown, if it cannot be had. */
export async function reportOf(token, ending) {
  try {
    return await (await post("report", { token, ending })).blob();
  } catch (error) {
    const isGone = error.status === 410;
    $("working").textContent = isGone ? "That answer is no longer kept. Ask again once it is back." : reason(error);
    if (isGone) setTimeout(changed, 1500);
    return null;
  }
}

$("reports").onclick = async ({ target }) => {
  const ending = target.closest("button:enabled")?.dataset.ending;
  if (!ending) return;
  closeMenu();
  const name = `${stem()}-${shown.is_a_plan ? "route" : "answer"}${ending}`;
  const report = await reportOf(shown.token, ending);
  if (report) download(name, report);
};

function closeMenu() {
  if ($("reports").contains(document.activeElement)) $("reports").firstElementChild.focus();
  $("reports").open = false;
}
$("reports").addEventListener("keydown", ({ key }) => key === "Escape" && closeMenu());
addEventListener("click", ({ target }) => $("reports").contains(target) || closeMenu());

$("edit-route").onclick = async () => {
  const route = await reportOf(shown.token, ".yaml");
  state.action = "solve";
  if (route) open({ text: await route.text(), name: `${stem()}-route.yaml`, clean: "" });
};

$("wide").onclick = () => {
  $("wide").ariaPressed = $("wide").ariaPressed !== "true";
};

$("pin").onclick = () => {
  state.pinned = state.pinned ? null : { ...shown.pin, name: state.doc.name };
  $("against").textContent = state.pinned ? "Pinned. Change something to compare." : "";
  if (!state.pinned) $("comparison")?.remove();
  drawTools();
  changed({ keepsAnswer: true });
};

$("answer").onclick = ({ target }) => {
  const { changes, action } = target.dataset;
  if (!changes && !action) return;
  $("answer").focus(); // the button is about to go
  if (changes) return edit({ changes: JSON.parse(changes) }, { plans: state.plans });
  state.action = action;
  changed();
};
