// Three kinds of control, all of which send settings by name:
//   <input type="range" name>   a slider
//   [data-set]                  a button, with the settings that it makes
//   [data-drag]                 a handle, with one setting for each axis along which it moves
const ARROWS = { ArrowLeft: ["x", -1], ArrowRight: ["x", 1], ArrowDown: ["y", -1], ArrowUp: ["y", 1] };
const PAGES = { PageDown: -10, PageUp: 10, Home: -Infinity, End: Infinity };
const ARRIVING = Symbol.for("stnr.arriving"); // the view that a Next button has asked for
const PATIENCE = 1000; // ms to wait for an answer before sending anyway

// Make `old` look like `fresh`, keeping every element that is still of the same kind.
function patch(old, fresh) {
  const [kept, wanted] = [[...old.childNodes], [...fresh.childNodes]];
  kept.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, at) => {
    const match = kept[at];
    if (!match) old.append(node);
    else if (match.nodeName !== node.nodeName) match.replaceWith(node);
    else if (node.nodeType === Node.TEXT_NODE) match.data = node.data;
    else if (!match.isEqualNode(node)) {
      for (const { name } of [...match.attributes]) {
        if (!node.hasAttribute(name)) match.removeAttribute(name);
      }
      for (const { name, value } of node.attributes) match.setAttribute(name, value);
      patch(match, node);
    }
  });
}

function snapped({ min, max, step }, value) {
  return Number(Math.max(min, Math.min(max, Math.round(value / step) * step)).toFixed(6));
}

// One message is under way at a time, so a drag cannot outrun a busy server.
function messenger(model, settled) {
  let ahead = {}; // what the visitor has chosen and the markup may not show yet
  let unsent = null;
  let waiting = null;

  function next() {
    clearTimeout(waiting);
    waiting = unsent && setTimeout(next, PATIENCE);
    if (unsent) model.send_msg(unsent);
    else ahead = {};
    unsent = null;
    settled();
  }

  model.on("answered", next);
  return {
    current: (name, shown) => ahead[name] ?? shown,
    send(settings) {
      Object.assign(ahead, settings);
      unsent = { ...unsent, ...settings };
      if (!waiting) next();
    },
  };
}

function drag(event, handle, { current, send }) {
  const axes = Object.entries(JSON.parse(handle.dataset.drag));
  const starts = axes.map(([, axis]) => current(axis.name, axis.value));
  const zoom = handle.ownerSVGElement?.getScreenCTM().a ?? 1;
  event.preventDefault();
  handle.focus({ preventScroll: true, focusVisible: false });
  handle.setPointerCapture(event.pointerId);
  handle.onpointermove = ({ clientX, clientY }) => {
    const moved = { x: (clientX - event.clientX) / zoom, y: (clientY - event.clientY) / zoom };
    const values = axes.map(([along, axis], at) => [
      axis.name,
      snapped(axis, starts[at] + moved[along] / axis.pixels),
    ]);
    send(Object.fromEntries(values));
  };
  handle.onlostpointercapture = () => (handle.onpointermove = null);
}

function nudge(event, handle, { current, send }) {
  const axes = JSON.parse(handle.dataset.drag);
  const [along, steps] = ARROWS[event.key] ?? ["y", PAGES[event.key]];
  if (!steps || event.altKey || event.ctrlKey || event.metaKey) return;
  const axis = axes[along] ?? Object.values(axes)[0];
  event.preventDefault();
  send({ [axis.name]: snapped(axis, current(axis.name, axis.value) + steps * axis.step) });
}

export function render({ model, el }) {
  const server = messenger(model, placeSliders);

  function placeSliders() {
    for (const slider of el.querySelectorAll("input")) {
      slider.value = server.current(slider.name, slider.getAttribute("value"));
    }
  }

  function write() {
    const focused = () => el.contains(el.getRootNode().activeElement);
    const hadFocus = focused();
    patch(el, Object.assign(document.createElement("template"), { innerHTML: model.markup }).content);
    placeSliders();
    // If the button that was pressed has gone, the keyboard goes on from the heading.
    if (hadFocus && !(focused() && el.getRootNode().activeElement.checkVisibility?.() !== false)) {
      el.querySelector("h2")?.focus({ preventScroll: true });
    }
  }

  function on(type, selector, act) {
    const listener = (event) => {
      const control = event.target.closest(selector);
      if (control) act(event, control, server);
    };
    el.addEventListener(type, listener, { passive: false });
  }

  on("input", "input", (_, slider) => server.send({ [slider.name]: slider.valueAsNumber }));
  on("click", "[data-set]", (_, button) => server.send(JSON.parse(button.dataset.set)));
  on("click", ".onward", (_, button) => {
    window[ARRIVING] = JSON.parse(button.dataset.set).view ?? "banner";
    el.scrollIntoView();
  });
  on("click", ".save", (_, { parentNode: card }) => {
    saveDrawings(ownDrawings(card), card.querySelector("h3").textContent);
  });
  on("pointerdown", "[data-drag]", drag);
  on("keydown", "[data-drag]", nudge);
  // Browsers ignore touch-action inside an SVG, and would scroll the page instead.
  on("touchstart", "svg [data-drag]", (event) => event.preventDefault());
  model.on("markup", write);
  // The button that led here is gone, so a keyboard would have to start again from the top.
  model.on("after_render", () => {
    if (!el.querySelector(".why").classList.contains(window[ARRIVING])) return;
    delete window[ARRIVING];
    el.querySelector("h2").focus();
  });
  write();
}
