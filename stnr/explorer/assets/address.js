// A page that has lost its server would otherwise go on showing its last result as current.
function showLostConnection() {
  const cover = Object.assign(document.createElement("div"), { role: "alert" });
  cover.style.cssText = `position: fixed; inset: 0; z-index: 10001; display: grid;
    place-content: center; background: #f1f3f6e0; font: 20px Arial, sans-serif`;
  cover.innerHTML = `<p>The connection to the server was lost.
    <a href="">Reload</a> to carry on from these settings.</p>`;
  document.body.append(cover);
}

export function render({ model }) {
  Bokeh.documents[0].on_event("connection_lost", showLostConnection);

  // Without this, a tablet lays the page out for a desktop and shrinks it.
  const viewport = { name: "viewport", content: "width=device-width, initial-scale=1" };
  document.head.append(Object.assign(document.createElement("meta"), viewport));

  let timer = null; // Safari allows only a few changes of address a second
  const write = () => {
    timer = null;
    history.replaceState(null, "", location.pathname + (model.query && `?${model.query}`));
  };
  model.on("query", () => (timer ??= setTimeout(write, 300)));
  write();
}
