const CHUNK = 2 ** 20;

const base64 = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
    reader.onerror = reject;
    reader.readAsDataURL(blob);
  });

export function render({ model, el }) {
  el.innerHTML = `<label><input type="file" multiple>
    <span><b>Choose ${model.label}</b> or drop here</span><progress hidden></progress></label>`;
  const [zone, input, bar] = ["label", "input", "progress"].map((tag) => el.querySelector(tag));
  input.accept = model.accept;
  let files = [];
  let choice = 0;

  function offer(chosen) {
    files = [...chosen];
    if (!files.length) return;
    Object.assign(bar, { hidden: false, value: 0, max: files.reduce((n, f) => n + f.size, 1) });
    model.send_msg({ choice: ++choice, files: files.map((file) => [file.name, file.size]) });
  }

  model.on("msg:custom", async (request) => {
    if (request.choice !== choice) return;
    bar.hidden = !request.wanted;
    if (!request.wanted) return;
    const [name, offset] = request.wanted;
    const part = files.find((file) => file.name === name).slice(offset, offset + CHUNK);
    bar.value += part.size;
    model.send_msg({ choice: request.choice, name, chunk: await base64(part) });
  });
  input.onclick = () => (input.value = ""); // so that the same file can be chosen again
  input.onchange = () => offer(input.files);
  zone.ondragover = (event) => event.preventDefault();
  zone.ondrop = (event) => {
    event.preventDefault();
    offer(event.dataTransfer.files);
  };
}
