// The settings that make a step in the history. A slider's every position would flood it.
function placeOf(query) {
  const settings = new URLSearchParams(query);
  return ["view", "data", "lessons.lesson", "lessons.answered"].map((n) => settings.get(n)).join();
}

function keepHistory(model) {
  let timer = null; // Safari allows only a few changes of address a second
  let acted = false; // the server's correction of a link is no step, or Back could not pass it
  const moved = () => placeOf(model.query) !== placeOf(location.search);

  function write() {
    clearTimeout(timer);
    timer = null;
    const search = model.query && `?${model.query}`;
    if (search === location.search) return;
    // The address that the visitor came by is kept, so that Back first undoes what they changed.
    const isStep = acted && (moved() || !history.state?.stnr);
    if (isStep) history.pushState({ stnr: true }, "", location.pathname + search);
    else history.replaceState(history.state, "", location.pathname + search);
  }

  for (const kind of ["pointerdown", "click", "keydown", "input", "drop"]) {
    addEventListener(kind, () => (acted = true), true);
  }
  addEventListener("popstate", () => {
    clearTimeout(timer);
    [timer, acted] = [null, false];
    model.send_msg(location.search.slice(1));
  });
  model.on("query", () => {
    if (moved()) write();
    else timer ??= setTimeout(write, 300);
  });
  write();
}

// Chromium fetches a page's icon again at each change of address, so at each move of a slider.
function carryIcon() {
  const picture = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">
    <rect width="16" height="16" rx="2" fill="white"/>
    <path fill="#0072b2" d="M1 1h4v4H1zM11 1h4v4h-4zM6 6h4v4H6z"/>
    <path fill="#d55e00" d="M1 11h4v4H1zM11 11h4v4h-4z"/></svg>`;
  const icon = { rel: "icon", href: `data:image/svg+xml,${encodeURIComponent(picture)}` };
  for (const link of document.querySelectorAll("link[rel~=icon]")) link.remove();
  document.head.append(Object.assign(document.createElement("link"), icon));
}

export function render({ model }) {
  // Without this, a tablet lays the page out for a desktop and shrinks it.
  const viewport = { name: "viewport", content: "width=device-width, initial-scale=1" };
  document.head.append(Object.assign(document.createElement("meta"), viewport));

  carryIcon();
  keepHistory(model);
}
