const COOKIE = "stnr-browser";
const RESUME = "resume";
const BOKEH_FIELDS = ["bokeh-session-id", "bokeh-token"];
const RETRY = 1500; // ms between tries, and up to as much again, so that a class does not act as one
const TRUSTED = 10_000; // ms for which a page must have stood, before it loads itself once more

// The address that was loaded: the address bar is rewritten as soon as the page is drawn.
const loaded = new URL(performance.getEntriesByType("navigation")[0]?.name ?? location.href);

function load(settings) {
  for (const name of BOKEH_FIELDS) settings.delete(name);
  location.replace(`${location.pathname}?${settings}`);
}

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

// Loads the page again. If the server still has this visit, all is as it was, with any upload.
// If not, it starts a new one from the settings in the address.
async function resume(visit, notBefore) {
  const pause = (ms) => new Promise((done) => setTimeout(done, ms));
  await pause(notBefore - performance.now());
  do await pause(RETRY * (1 + Math.random()));
  while (!(await serverAnswers()));
  const settings = new URLSearchParams(location.search);
  settings.set(RESUME, visit);
  load(settings);
}

// Two tabs that were opened together were each offered a cookie. The first to arrive stands.
// Having no path, it belongs to the page's folder, and so stays within a proxy's prefix.
function keepCookie(model) {
  const browser = document.cookie.match(`(?:^|; )${COOKIE}=([\\w-]{22})(?:;|$)`)?.[1];
  if (!browser) document.cookie = `${COOKIE}=${model.browser}; SameSite=Lax`;
  else if (browser !== model.browser) model.send_msg({ browser });
}

export function render({ model }) {
  // Under `panel serve`, whoever else has this address can enter the session that it names.
  if (BOKEH_FIELDS.some((name) => loaded.searchParams.has(name))) return load(loaded.searchParams);

  keepCookie(model);
  const notBefore = loaded.searchParams.has(RESUME) ? performance.now() + TRUSTED : 0;
  let isLost = false;
  Bokeh.documents[0].on_event("connection_lost", () => {
    if (isLost) return;
    isLost = true;
    showLostConnection();
    resume(model.visit, notBefore);
  });
  addEventListener("pagehide", () => isLost || model.send_msg("left"));
}
