// Dragging a limit, and sweeping a value.

import { reportOf, stem } from "./answer.js";
import { $, download, element } from "./dom.js";
import { events, reason } from "./server.js";
import { edit, onChange, state } from "./store.js";

const MOST_SLIDERS = 40;
let knobs = [];
let sweeping = null;
let sweepToken = null;

export function drawKnobs(all) {
  knobs = all;
  const limits = all.filter((knob) => knob.is_limit).slice(0, MOST_SLIDERS);
  $("what-if").hidden = !limits.length;
  const paths = JSON.stringify(limits.map((knob) => knob.path));
  if ($("knobs").paths !== paths) $("knobs").replaceChildren(...limits.map(sliderFor));
  $("knobs").paths = paths;
  limits.forEach((knob, index) => {
    const [, slider, figure] = $("knobs").children[index].children;
    // The slider in hand keeps its scale, and its place until the text has caught up.
    if (slider !== document.activeElement) Object.assign(slider, { min: knob.low, max: knob.high, step: knob.step });
    if (!state.pending.length) slider.value = figure.value = knob.value;
  });
  const choice = $("sweep-path");
  const chosen = choice.value;
  if (all.map((knob) => knob.path).join() === [...choice.options].map((own) => own.value).join()) return;
  choice.replaceChildren(...all.map((knob) => new Option(knob.label, knob.path, false, knob.path === chosen)));
  if (choice.value !== chosen) suggestRange();
}

function sliderFor({ path, label }) {
  const figure = element("output");
  const slider = element("input", { type: "range", ariaLabel: label });
  slider.oninput = () => {
    figure.value = slider.value;
    edit({ changes: { [path]: Number(slider.value) }, group: path }, { isDragging: true });
  };
  return element("label", {}, element("span", { title: label }, label), slider, figure);
}

function suggestRange() {
  const knob = knobs.find((own) => own.path === $("sweep-path").value);
  $("sweep-from").value = knob?.from ?? "";
  $("sweep-to").value = knob?.to ?? "";
}

$("sweep-path").onchange = suggestRange;

$("sweep-form").onsubmit = async (submitted) => {
  submitted.preventDefault();
  const say = (text) => ($("sweep-status").textContent = text);
  if (state.pending.length) return say("A cell has a fault, or is still being typed.");
  sweeping?.abort();
  const { signal } = (sweeping = new AbortController());
  const range = { path: $("sweep-path").value, start: $("sweep-from").value, to: $("sweep-to").value };
  markSweep(false);
  try {
    for await (const event of events("sweep", { ...state.doc, clean: "", action: state.action, ...range }, signal)) {
      if (event.type === "progress") say(event.text);
      if (event.type === "faults") say(event.faults.map((fault) => fault.message).join(" "));
      if (event.type === "sweep") {
        $("sweep-result").innerHTML = event.html; // escaped by the server's templates
        sweepToken = event.token;
        markSweep(true);
        say("");
      }
    }
  } catch (error) {
    if (!signal.aborted) say(reason(error));
  }
};

function markSweep(isCurrent) {
  $("sweep-result").classList.toggle("stale", !isCurrent);
  $("sweep-download").hidden = !isCurrent;
}

$("sweep-download").onclick = async () => {
  const report = await reportOf(sweepToken, ".html");
  if (report) download(`${stem()}-sweep.html`, report);
};

onChange(({ isOpened, keepsAnswer }) => {
  if (keepsAnswer) return;
  sweeping?.abort();
  markSweep(false);
  if (isOpened) $("sweep-result").replaceChildren();
  if (isOpened) $("sweep-path").replaceChildren();
  $("sweep-status").textContent = $("sweep-result").firstChild ? "Out of date: the problem has changed. Sweep again." : "";
});
