// One tooltip for the whole page, outside every card so that none can clip it.
function tooltip() {
  let tip = document.getElementById("stnr-tip");
  if (!tip) {
    tip = Object.assign(document.createElement("div"), { id: "stnr-tip", role: "tooltip" });
    tip.style.cssText = `position: fixed; z-index: 10000; max-width: 24em; padding: .5em .75em;
      border-radius: 6px; background: #1b2733; color: white; pointer-events: none;
      font: clamp(13px, 1vw, 18px)/1.35 system-ui, sans-serif; overflow-wrap: anywhere`;
    document.body.append(tip);
  }
  return tip;
}

function define(event) {
  const term = event.target.closest("[data-tip]");
  if (!term) return;
  const tip = Object.assign(tooltip(), { textContent: term.dataset.tip, hidden: false });
  tip.style.left = "0";
  const at = term.getBoundingClientRect();
  const fits = at.bottom + tip.offsetHeight + 12 < innerHeight;
  tip.style.left = `${Math.max(8, Math.min(at.left, innerWidth - tip.offsetWidth - 8))}px`;
  tip.style.top = `${fits ? at.bottom + 6 : at.top - tip.offsetHeight - 6}px`;
}

function dismiss() {
  tooltip().hidden = true;
}

const STOPS = "[data-tip], button, select, summary";
const MOST_STOPS = 16; // more are one stop for Tab, and the arrow keys move among them
const ARROWS = { ArrowRight: 1, ArrowLeft: -1, ArrowDown: 1, ArrowUp: -1 };

// Up and down keep to a table's column; otherwise the arrows follow the text.
function neighbour(stops, from, key) {
  const cell = from.closest("td, th");
  if (cell && (key === "ArrowDown" || key === "ArrowUp")) {
    const row = cell.closest("table").rows[cell.parentNode.rowIndex + ARROWS[key]];
    const stop = row?.cells[cell.cellIndex]?.querySelector(STOPS);
    if (stop) return stop;
  }
  return stops[stops.indexOf(from) + ARROWS[key]];
}

export function render({ model, el, view }) {
  const root = el.getRootNode();
  let stops = [];

  function makeTabStop(chosen) {
    if (stops.length <= MOST_STOPS) return;
    for (const stop of stops) stop.tabIndex = stop === chosen || stop.tagName === "SUMMARY" ? 0 : -1;
  }

  // New text must not take the keyboard's place from it, or close what the reader has opened.
  function write() {
    const focused = root.activeElement;
    const place = stops.indexOf(focused);
    const opened = [...el.querySelectorAll("details")].map((details) => details.open);
    el.innerHTML = model.markup;
    el.querySelectorAll("details").forEach((details, at) => (details.open ||= opened[at]));
    for (const term of el.querySelectorAll("[data-tip]")) term.ariaDescription = term.dataset.tip;
    stops = [...el.querySelectorAll(STOPS)];
    makeTabStop(stops[0]);
    if (place < 0) return;
    const pick = focused.dataset.pick;
    const same = pick && stops.find((stop) => stop.dataset.pick === pick);
    (same || stops[Math.min(place, stops.length - 1)])?.focus({ preventScroll: true });
  }

  const mark = () => root.host.toggleAttribute("data-stale", model.stale);
  el.addEventListener("pointerover", define);
  el.addEventListener("pointerout", dismiss);
  el.addEventListener("focusout", dismiss);
  el.addEventListener("focusin", (event) => {
    makeTabStop(event.target);
    define(event);
  });
  el.addEventListener("keydown", (event) => {
    if (event.key === "Escape") dismiss();
    if (!(event.key in ARROWS) || event.altKey || !stops.includes(event.target)) return;
    if (event.target.matches("select") && /Up|Down/.test(event.key)) return; // they choose
    const next = neighbour(stops, event.target, event.key);
    next?.focus();
    if (next) event.preventDefault();
  });
  el.addEventListener("click", (event) => {
    const picked = event.target.closest("[data-pick]");
    if (picked && !picked.matches("select")) model.send_msg(picked.dataset.pick);
    if (event.target.closest(".save")) saveCard(view.parent, el.querySelector("h2").textContent);
  });
  el.addEventListener("change", ({ target }) => {
    if (target.matches("select[data-pick]")) model.send_msg(`${target.dataset.pick}:${target.value}`);
  });
  model.on("markup", write);
  model.on("stale", mark);
  model.on("remove", dismiss);
  model.on("after_render", () => {
    if (root.host.matches(".scroll, .sheet")) root.host.tabIndex = 0; // so that the keyboard can scroll it
  });
  write();
  mark();
}
