// Saves the figures of a card as one SVG file. It is joined to text.js and to diagram.js, which call it.
const SVG = "http://www.w3.org/2000/svg";
const PAINT = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray", "stroke-linejoin"];
const LETTERING = ["font-family", "font-size", "font-weight", "text-anchor", "paint-order"];

function svgElement(tag, attributes) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function plotsWithin(view) {
  if (view.model.visible === false) return [];
  return "toolbar_location" in view.model ? [view] : (view.child_views ?? []).flatMap(plotsWithin);
}

// The runs of one colour in each band of equal rows, as [colour, x, y, width, height].
function* blocks({ data, width, height }) {
  const pixels = new Uint32Array(data.buffer);
  const row = (y) => pixels.subarray(y * width, (y + 1) * width);
  for (let top = 0, bottom = 1; top < height; top = bottom++) {
    const band = row(top);
    while (bottom < height && row(bottom).every((pixel, x) => pixel === band[x])) bottom++;
    for (let left = 0, right = 1; left < width; left = right++) {
      while (right < width && band[right] === band[left]) right++;
      const colour = data.subarray(4 * (top * width + left), 4 * (top * width + left + 1));
      if (colour[3]) yield [colour, left, top, right - left, bottom - top];
    }
  }
}

// Bokeh leaves a heat map as a bitmap, which a printer would blur.
async function replaceByRectangles(image) {
  const bitmap = Object.assign(new Image(), { src: image.href.baseVal });
  await bitmap.decode();
  const { width, height } = bitmap;
  const context = new OffscreenCanvas(width, height).getContext("2d");
  context.drawImage(bitmap, 0, 0);
  const group = svgElement("g", { "shape-rendering": "crispEdges" });
  for (const [[r, g, b, a], x, y, across, down] of blocks(context.getImageData(0, 0, width, height))) {
    const paint = { fill: `rgb(${r},${g},${b})`, ...(a < 255 && { opacity: a / 255 }) };
    group.append(svgElement("rect", { x, y, width: across, height: down, ...paint }));
  }
  const stretch = [image.getAttribute("width") / width, image.getAttribute("height") / height];
  group.setAttribute("transform", `${image.getAttribute("transform") ?? ""} scale(${stretch})`);
  image.replaceWith(group);
}

async function plotDrawing(plot) {
  const text = await (await plot.export("svg", false).to_blob()).text();
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  await Promise.all([...svg.querySelectorAll("image")].map(replaceByRectangles));
  return svg;
}

// A drawing that is SVG already. A file has none of the page's style sheets, so it takes their effect.
function ownDrawing(shown) {
  const copy = shown.cloneNode(true);
  const originals = [shown, ...shown.querySelectorAll("*")];
  [copy, ...copy.querySelectorAll("*")].forEach((element, at) => {
    const style = getComputedStyle(originals[at]);
    for (const name of element.matches("text") ? [...PAINT, ...LETTERING] : PAINT) {
      element.setAttribute(name, style.getPropertyValue(name));
    }
    const invitesDrag = element.matches(".reach, .halo");
    if (invitesDrag || style.visibility === "hidden") element.remove();
  });
  const { width, height } = shown.viewBox.baseVal;
  const zoom = shown.getScreenCTM().a;
  const svg = svgElement("svg", { width: Math.ceil(width * zoom), height: Math.ceil(height * zoom) });
  const rendering = getComputedStyle(shown).shapeRendering;
  svg.appendChild(svgElement("g", { transform: `scale(${zoom})`, "shape-rendering": rendering })).append(...copy.childNodes);
  return svg;
}

const ownDrawings = (root) => [...root.querySelectorAll("svg[aria-label]")].map(ownDrawing);

// Lines are named in the card's text, each beside a sample, and the file needs that key too.
function key(samples, y) {
  return samples.map((sample, at) => {
    const entry = svgElement("g", { transform: `translate(${60 + 110 * at} ${y})` });
    const name = svgElement("text", { x: 32, y: 8, "font-family": "Arial", "font-size": 13 });
    name.textContent = sample.nextElementSibling.textContent;
    entry.append(sample.firstChild.cloneNode(), name);
    return entry;
  });
}

async function saveCard(card, name) {
  const parts = card.child_views.map(({ el }) => el.shadowRoot);
  const plots = await Promise.all(plotsWithin(card).map(plotDrawing));
  const samples = parts.flatMap((part) => [...part.querySelectorAll("svg:has(+ b)")]);
  saveDrawings([...plots, ...parts.flatMap(ownDrawings)], name, samples);
}

function saveDrawings(drawings, name, samples = []) {
  const page = svgElement("svg", {});
  let [width, height] = [0, 0];
  for (const svg of drawings) {
    const place = page.appendChild(svgElement("g", { transform: `translate(${width})` }));
    width += Number(svg.getAttribute("width"));
    height = Math.max(height, svg.getAttribute("height"));
    place.append(...svg.childNodes);
  }
  if (!width) return;
  const entries = key(samples, height + 6);
  page.append(...entries);
  height += entries.length ? 22 : 0;
  const size = { width, height, viewBox: `0 0 ${width} ${height}` };
  for (const [name, value] of Object.entries(size)) page.setAttribute(name, value);
  const content = new XMLSerializer().serializeToString(page);
  const href = URL.createObjectURL(new Blob([content], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.svg` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
