// Join the form, the calculation and the picture. What a reader pastes is only ever set as text.
document.addEventListener("DOMContentLoaded", () => {
  const part = (name) => document.getElementById(`calculator-${name}`);
  const svg = part("picture");
  const KEY_STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 10, PageDown: -10 };
  let shown = null;
  let dragged = null;

  const figures = (value, count) =>
    Number.isNaN(value) ? "none" : String(Number(value.toPrecision(count))).replace(/^-/, "−");
  const element = (kind, text) => Object.assign(document.createElement(kind), { textContent: text });

  function answer(result, level) {
    const ends = result.pieces.flat().filter(Number.isFinite);
    const nearest = Math.min(...ends.map((end) => Math.abs(end - result.estimate)));
    // Enough figures to show the distance to the nearer limit to three.
    const extra = Math.floor(Math.log10(Math.abs(result.estimate))) - Math.floor(Math.log10(nearest));
    const show = (value) => figures(value, 3 + (extra > 0 ? Math.min(extra, 7) : 0));
    const [first, second] = result.pieces;
    const percent = `${figures(100 * level, 4)}%`;
    const readings = result.m === 1 ? "1 reading" : `the mean of ${result.m} readings`;
    const opening = `From ${readings}, the estimate is ${show(result.estimate)}`;
    if (result.shape === "interval") {
      return `${opening}, with ${percent} limits ${show(first[0])} to ${show(first[1])}.`;
    }
    if (result.shape === "two_rays") {
      const rays = `everything up to ${show(first[1])}, and everything from ${show(second[0])} up`;
      return `There are no finite ${percent} limits. The confidence set is ${rays}.`;
    }
    return `There are no ${percent} limits. These data rule out no concentration at all.`;
  }

  function cautions(standards, line, result) {
    const amounts = line.points.map((point) => point.x);
    const slack = 1e-9 * (Math.max(...amounts) - Math.min(...amounts));
    const outside =
      result.estimate < Math.min(...amounts) - slack || result.estimate > Math.max(...amounts) + slack;
    const all = [
      [result.shape !== "interval", "The scatter is too great for this slope. Spread the standards more widely, or read them more often."],
      [Line.chanceOfBend(line) < 0.01, "The standards bend: a curve fits them clearly better than a line, so these limits may miss the true value. Keep to the straight part, or fit a curve with the invcal command."],
      [outside, "The estimate lies outside the standards, where the line is untested. Dilute the sample, or extend the range."],
      [result.disagree, "The sample's readings scatter far more than the standards do. Check that they all belong to one sample."],
      [result.s === 0, "The standards lie exactly on the line, so the interval has no width. Check that they are measurements, and not fitted values."],
      [line.n < standards.points.length, "The blanks were left out of the fit, since 1/x² would give them an infinite weight."],
      [result.floored, "The sample is far below the lowest standard, so it was given that standard's variance."],
      [standards.replicates > 1, `The ${standards.replicates} columns after the concentration were read as replicates, which makes ${standards.points.length} readings.`],
    ];
    return all.filter(([applies]) => applies).map(([, text]) => text);
  }

  function showWorking(line, readings, result, level) {
    const steps = Working.steps(line, result, level);
    part("steps").replaceChildren(
      ...steps.map(({ label, value, cell, formula }) => {
        const row = document.createElement("tr");
        row.append(...[label, figures(value, 8), cell, formula].map((text) => element("td", text)));
        return row;
      }),
    );
    part("sheet").value = Working.sheet(line, readings, steps);
  }

  function showFault(error) {
    for (const field of ["standards", "readings"]) {
      part(field).setAttribute("aria-invalid", error?.field === field);
    }
    part("fault").textContent = error?.message ?? "";
    // An old answer must never stand beside new input.
    for (const output of document.querySelectorAll(".calculator-output")) output.hidden = Boolean(error);
  }

  // While a point is being moved, the axes keep the view that they had.
  function update(view = null) {
    const level = Number(part("level").value);
    try {
      const standards = Paste.standards(part("standards").value);
      const line = Line.fit(standards.points, part("weights").value === "1/x^2");
      const readings = Paste.readings(part("readings").value, standards.decimalComma);
      const result = Line.invert(line, readings, level);
      shown = { standards, readings, result, view: view ?? Picture.viewOf(standards.points, result) };
      showFault(null);
      part("answer").textContent = answer(result, level);
      part("cautions").replaceChildren(...cautions(standards, line, result).map((text) => element("li", text)));
      Picture.draw(svg, shown.view, standards, line, result);
      showWorking(line, readings, result, level);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      showFault(error);
    }
    window.dispatchEvent(new Event("resize")); // The table may have become wide enough to scroll.
  }

  // Write the moved response back into the form, which is the only record of the data.
  function move(handle, response) {
    const { standards, readings, result, view } = shown;
    const unit = 10 ** Math.floor(Math.log10((view.y[1] - view.y[0]) / 200));
    const rounded = (value) => Number((Math.round(value / unit) * unit).toPrecision(14));
    const within = Math.min(Math.max(response, view.y[0]), view.y[1]);
    const point = standards.points[handle];
    if (point) standards.rows[point.row].responses[point.column] = rounded(within);
    const rows = standards.rows.map(({ label, x, responses }) => [...label, x, ...responses]);
    if (standards.headings) rows.unshift(standards.titles);
    part("standards").value = rows.map((row) => row.join("\t")).join("\n");
    const shift = handle === "sample" ? rounded(within - result.mean) : 0;
    part("readings").value = readings.map((y) => Number((y + shift).toPrecision(14))).join("\n");
    update(view);
    svg.querySelector(`[data-handle="${handle}"]`).focus({ preventScroll: true });
  }

  svg.addEventListener("keydown", (event) => {
    const { handle } = event.target.dataset;
    if (handle === undefined || !(event.key in KEY_STEPS)) return;
    event.preventDefault();
    const step = (shown.view.y[1] - shown.view.y[0]) / 100;
    move(handle, Number(event.target.getAttribute("aria-valuenow")) + KEY_STEPS[event.key] * step);
  });
  svg.addEventListener("pointerdown", (event) => {
    dragged = event.target.closest(".handle")?.dataset.handle ?? null;
    if (dragged !== null) svg.setPointerCapture(event.pointerId);
  });
  // A finger on a point moves it, and anywhere else scrolls the page.
  svg.addEventListener("touchstart", (event) => {
    if (event.target.closest(".handle")) event.preventDefault();
  }, { passive: false });
  svg.addEventListener("pointermove", (event) => {
    if (dragged === null) return;
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    move(dragged, Picture.responseAt(shown.view, at.y));
  });
  svg.addEventListener("lostpointercapture", () => {
    dragged = null;
    update();
  });
  part("form").addEventListener("input", () => update());
  part("sheet").addEventListener("focus", () => part("sheet").select());
  update();
});
