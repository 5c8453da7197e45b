const SESSION = "bokeh-session-id";
const RETRY = 1500; // ms between tries, and up to as much again, so that a class does not act as one
const TRUSTED = 10_000; // ms for which a page must have stood, before it loads itself once more

// A page that has lost its server would otherwise go on showing its last result as current.
function showLostConnection() {
  const cover = Object.assign(document.createElement("div"), { role: "alert" });
  cover.style.cssText = `position: fixed; inset: 0; z-index: 10001; display: grid; padding: 1em;
    place-content: center; background: #f1f3f6e0; font: 20px Arial, sans-serif`;
  cover.innerHTML = `<p>The connection to the server was lost.
    This page will carry on from here as soon as it is back.</p>`;
  document.body.append(cover);
}

async function serverAnswers() {
  const options = { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000) };
  return fetch("static/js/bokeh.min.js", options).then((reply) => reply.status < 500, () => false);
}

// Loads the page again with its session's id. If the server still has that session, all is as it
// was, with any upload. If not, it starts a new one from the settings in the address.
async function resume(model, notBefore) {
  const pause = (ms) => new Promise((done) => setTimeout(done, ms));
  await pause(notBefore - performance.now());
  do await pause(RETRY * (1 + Math.random()));
  while (!(await serverAnswers()));
  const settings = new URLSearchParams(location.search);
  settings.set(SESSION, model.session);
  location.replace(`${location.pathname}?${settings}`);
}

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
  const hasResumed = new URLSearchParams(location.search).has(SESSION); // keepHistory removes it
  const notBefore = hasResumed ? performance.now() + TRUSTED : 0;
  Bokeh.documents[0].on_event("connection_lost", () => {
    showLostConnection();
    resume(model, notBefore);
  });

  // Without this, a tablet lays the page out for a desktop and shrinks it.
  const viewport = { name: "viewport", content: "width=device-width, initial-scale=1" };
  document.head.append(Object.assign(document.createElement("meta"), viewport));

  keepHistory(model);
}
