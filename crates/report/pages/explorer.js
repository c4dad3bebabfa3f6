// Turns the page's pictures into linked views, and connects its controls.

/** The milliseconds for which each draw is shown. */
const DRAW_SHOWN = 250;

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} within
 */
function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${selector}`);
  return element;
}

function explore() {
  const values = loadValues(find("#values", HTMLScriptElement).text);
  const { grid, channels } = values;
  const [tool, range, stretch] = ["#tool", "#contrast", "#stretch"].map((id) => find(id, HTMLSelectElement));
  const [wipe, play] = [find("#wipe", HTMLInputElement), find("#play", HTMLButtonElement)];
  const figureOf = (/** @type {string} */ layer) => find(`[data-layer=${layer}]`, HTMLElement);
  for (const element of document.querySelectorAll("[data-needs-script]")) element.removeAttribute("hidden");
  if (channels[0].draws.length === 0) figureOf("draws").remove();

  /** What each figure shows, by its layer. @type {Record<string, CanvasImageSource>} */
  const pictures = {};
  /** @type {Map<string, HTMLCanvasElement>} */
  const canvases = new Map();
  /** The draws that have been painted. @type {HTMLCanvasElement[]} */
  let draws = [];
  let [shownDraw, isDue, timer] = [0, false, 0];
  /** @type {Contrast} */
  let contrast;

  const view = new View(grid, () => {
    if (view.cursor) find("#readout", HTMLElement).textContent = describePixel(values, view.cursor);
    if (!isDue) requestAnimationFrame(drawAll);
    isDue = true;
  });

  /** @param {string} layer */
  function draw(layer) {
    const canvas = canvases.get(layer);
    if (!canvas) return;
    if (layer === "wipe") return view.draw(canvas, pictures.data, [pictures.mean, wipe.valueAsNumber / 100]);
    if (layer !== "draws") return view.draw(canvas, pictures[layer]);
    draws[shownDraw] ??= paint(channels.map((channel) => channel.draws[shownDraw]()), grid.columns, contrast);
    view.draw(canvas, draws[shownDraw]);
  }

  function drawAll() {
    isDue = false;
    for (const layer of canvases.keys()) draw(layer);
    plotProfile(find("#profile svg", SVGElement), values, view.line);
    // A finger scrolls the page unless there is something to drag.
    document.body.classList.toggle("captive", view.zoom > 1 || tool.value === "line");
  }

  function repaint() {
    const [written, means] = [figureOf("mean").dataset, channels.map((channel) => channel.mean)];
    const [low, high] =
      range.value === "written" ? [Number(written.low), Number(written.high)] : middleRange(means, Number(range.value));
    [contrast, draws] = [{ low, high, stretch: STRETCHES[stretch.value] }, []];
    const layers = { data: channels.map((channel) => channel.data), mean: means, map: channels.map((channel) => channel.map()) };
    for (const [layer, images] of Object.entries(layers)) {
      pictures[layer] = paint(images, grid.columns, contrast);
      find(".bar", HTMLImageElement, figureOf(layer)).src = paintBar(contrast);
      find(".low", HTMLElement, figureOf(layer)).textContent = showNumber(low, high - low);
      find(".high", HTMLElement, figureOf(layer)).textContent = showNumber(high, high - low);
    }
    drawAll();
  }

  function playOrPause() {
    clearInterval(timer);
    const next = () => {
      shownDraw = (shownDraw + 1) % channels[0].draws.length;
      draw("draws");
    };
    timer = timer ? 0 : setInterval(next, DRAW_SHOWN);
    play.textContent = timer ? "Pause" : "Play";
  }

  for (const figure of document.querySelectorAll("figure")) {
    const [layer, caption] = [figure.dataset.layer, find("figcaption", HTMLElement, figure)];
    if (!layer) continue;
    const canvas = Object.assign(document.createElement("canvas"), { className: "picture", tabIndex: 0 });
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", caption.textContent);
    canvas.style.aspectRatio = `${grid.columns} / ${grid.rows}`;
    canvas.style.maxWidth = `${(80 * grid.columns) / grid.rows}vh`;
    const still = figure.querySelector("img.picture");
    if (still instanceof HTMLImageElement) [pictures[layer], still.hidden] = [still, true];
    caption.after(canvas);
    canvases.set(layer, canvas);
    view.listenTo(canvas, () => tool.value === "line");
  }
  for (const [id, factor] of Object.entries({ "#zoom-in": 2, "#zoom-out": 0.5, "#zoom-all": 0 })) {
    find(id, HTMLButtonElement).addEventListener("click", () => view.zoomBy(factor));
  }
  for (const select of [range, stretch]) select.addEventListener("change", repaint);
  tool.addEventListener("change", drawAll);
  wipe.addEventListener("input", () => draw("wipe"));
  play.addEventListener("click", playOrPause);
  addEventListener("resize", drawAll);

  // A scene that is mostly dark, such as a field of stars, would be black on a linear scale.
  const [median] = middleRange(channels.map((channel) => channel.mean), 0.5);
  const { low, high } = figureOf("mean").dataset;
  if (median - Number(low) < 0.03 * (Number(high) - Number(low))) stretch.value = "asinh";
  repaint();
  if (canvases.has("draws") && !matchMedia("(prefers-reduced-motion: reduce)").matches) playOrPause();
}

addEventListener("load", explore);
