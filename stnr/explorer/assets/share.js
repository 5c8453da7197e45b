export function render({ model, el }) {
  const { label, start, end, step } = model;
  el.innerHTML = `<label for="plain"><span>${label}</span><b aria-hidden="true"></b></label>
    <input id="plain" type="range" min="${start}" max="${end}" step="${step}">`;
  const [reading, slider] = ["b", "input"].map((tag) => el.querySelector(tag));

  function show(share) {
    slider.value = share;
    reading.textContent = slider.ariaValueText = `${Number((100 * share).toPrecision(3))}%`;
    slider.style.setProperty("--filled", `${(100 * (slider.value - start)) / (end - start)}%`);
  }

  // A new share means preparing the data again, so it is sent only when the handle is let go.
  slider.oninput = () => show(slider.valueAsNumber);
  slider.onchange = () => (model.value = slider.valueAsNumber);
  model.on("value", () => show(model.value));
  show(model.value);
}
