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

export function render({ model }) {
  // Without this, a tablet lays the page out for a desktop and shrinks it.
  const viewport = { name: "viewport", content: "width=device-width, initial-scale=1" };
  document.head.append(Object.assign(document.createElement("meta"), viewport));

  keepHistory(model);
}
