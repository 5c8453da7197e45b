export function render({ model }) {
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
