// Small helpers for the page. Text only ever goes in as text.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Makes a list of tabs work by mouse and by arrow keys. */
export function tabsIn(section) {
  const tabs = [...section.querySelectorAll("[role=tab]")];
  const panelOf = (tab) => $(tab.getAttribute("aria-controls"));
  const tabFor = (id) => tabs.find((tab) => panelOf(tab).id === id);
  let wanted = tabs[0];

  // A tab that is away for one answer comes back with the next.
  function draw() {
    const chosen = wanted.hidden ? tabs.find((tab) => !tab.hidden) : wanted;
    for (const tab of tabs) {
      tab.ariaSelected = tab === chosen;
      tab.tabIndex = tab === chosen ? 0 : -1;
      panelOf(tab).hidden = tab !== chosen;
    }
  }
  function choose(id) {
    wanted = tabFor(id);
    draw();
  }
  for (const tab of tabs) {
    tab.onclick = () => choose(panelOf(tab).id);
    tab.onkeydown = ({ key }) => {
      const way = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const open = tabs.filter((own) => !own.hidden);
      const next = way && open.at((open.indexOf(tab) + way) % open.length);
      if (next) {
        next.click();
        next.focus();
      }
    };
  }
  function offer(id, isOffered) {
    tabFor(id).hidden = !isOffered;
    draw();
  }
  draw();
  return { choose, offer };
}
