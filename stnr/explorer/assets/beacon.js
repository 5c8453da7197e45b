export function render({ model, el }) {
  model.send_msg("drawn");

  // JupyterLab would take Enter and the arrow keys for itself. It looks for this mark outside
  // every shadow root.
  model.on("after_render", () => {
    let outermost = el;
    while (outermost.getRootNode().host) outermost = outermost.getRootNode().host;
    outermost.setAttribute("data-lm-suppress-shortcuts", "true");
  });
}
