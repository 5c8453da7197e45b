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

export function render({ model, el }) {
  const write = () => {
    el.innerHTML = model.markup;
    for (const term of el.querySelectorAll("[data-tip]")) term.ariaDescription = term.dataset.tip;
  };
  const mark = () => el.getRootNode().host.toggleAttribute("data-stale", model.stale);
  el.onpointerover = define;
  el.onpointerout = dismiss;
  el.addEventListener("focusin", define);
  el.addEventListener("focusout", dismiss);
  el.onkeydown = (event) => event.key === "Escape" && dismiss();
  model.on("markup", write);
  model.on("stale", mark);
  write();
  mark();
}
