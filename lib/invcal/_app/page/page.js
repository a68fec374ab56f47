// Draws the view that Python sends, and tells it what the user did. Strings only ever become text.

const CONTENTS = { response: "Readings", sample: "Names", concentration: "Concentrations", dilution: "Dilutions" };
const OTHERS = {
  "": "Other…", role: "Types (standard, QC…)", "internal-standard": "Internal standard",
  reference: "Readings to subtract", plate: "Plates or runs", analyte: "Analytes' names", per: "Masses or volumes",
  nothing: "Nothing (remove the mark)",
};
const MODELS = { auto: "auto", "": "line", origin: "through zero", quadratic: "quadratic", "4pl": "4PL", "5pl": "5PL" };
const WEIGHTS = { auto: "auto", "": "none", "1/x": "1/x", "1/x^2": "1/x²", "1/y": "1/y", "1/y^2": "1/y²" };
const REPLICATES = { "": "All one sample", rows: "A sample in each row", columns: "A sample in each column" };
const FORMS = {
  concentration: {
    button: "Standards…", colour: "standard", label: "Concentrations", example: "0, 5, 10, 20",
    help: "One for each row or column, in order. Or a series: 100/2 halves from 100, and 100/2, 0 ends with a blank.",
  },
  sample: {
    button: "Sample…", colour: "sample", label: "Name", example: "Liver",
    help: "Readings with one name are replicates. For several samples, list their names, or give one to be numbered.",
  },
  dilution: {
    button: "Diluted…", colour: "sample", label: "Dilution", example: "10",
    help: "Results are multiplied by it. Write 10 or 1:10.",
  },
  analyte: {
    button: "Analyte…", colour: "label", label: "Analyte", example: "Glucose",
    help: "Each analyte gets its own curve. Select its standards and its samples together, then do the same for the next.",
  },
};
const COLOURS = {
  "": "", reading: "reading", standard: "standard", unknown: "sample", check: "sample", blank: "sample", "left out": "out",
};
const STEPS = {
  readings: ["Where are the readings?", "Drag over the numbers that the instrument measured, then press Readings."],
  standards: [
    "Which readings are standards?",
    "Drag over them and press Standards. If the sheet has their concentrations, select those and press Concentrations.",
  ],
  problem: ["There are no results yet", "Correct the labels under the cells, or the file itself, or press Undo."],
  done: [
    "Check the labels under the cells",
    "To change one, drag over the cells and say what they are. All the standards make one curve, unless analytes or plates are marked.",
  ],
};
const MOVES = {
  ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-20, 0], PageDown: [20, 0],
};
const CURSOR = '.sheet td[tabindex="0"]';

/** An element, from a tag such as "p.hint". Children that are false or undefined are left out. */
function h(tag, properties, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = Object.assign(document.createElement(name), properties);
  element.classList.add(...classes.filter(Boolean));
  element.append(...children.flat(3).filter(Boolean));
  return element;
}
const letters = (n) => (n >= 26 ? letters(Math.floor(n / 26) - 1) : "") + String.fromCharCode(65 + (n % 26));
const address = ([row, column]) => letters(column) + (row + 1);
const list = (items) => h("ul", {}, items.map((item) => h("li", {}, item)));
const folded = (name, title, ...content) => h(`details.${name}`, {}, h("summary", {}, title), ...content);

function button(text, onclick, kind = "", more = {}) {
  return h(`button.${kind}`, { type: "button", name: text, onclick, ...more }, text);
}

function menu(name, choices, chosen, onchange) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  const properties = { name, ariaLabel: name, onchange: (event) => void onchange?.(event.target.value) };
  return h("select", properties, Object.entries(choices).map(option));
}

function render({ model, el }) {
  const root = h("div.invcal"), spoken = h("p.unseen", { role: "status" });
  const find = (selector) => root.querySelector(selector);
  let view, anchor, cursor, form, range = "", dragging = false;

  function send(action, details = {}, buffers = []) {
    root.ariaBusy = "true";
    model.send({ do: action, ...details }, undefined, buffers);
  }

  async function upload(file, layout = false) {
    if (!file) return;
    if (file.size > view.largest) {
      return draw(`The page takes files of up to ${view.largest / 1e6} MB. For this one, use invcal estimate.`);
    }
    select(null);
    form = null;
    send("open", { name: file.name, layout }, [await file.arrayBuffer()]);
  }

  function picker(text, kind, layout) {
    const input = h("input", { type: "file", hidden: true, onchange: () => upload(input.files[0], layout) });
    return [button(text, () => input.click(), kind), input];
  }

  function welcome() {
    const example = (text, plate) => button(text, () => send("example", { plate }), "link");
    return h("section.welcome", {},
      h("h1", {}, "From readings to concentrations"),
      h("p", {}, "Open your instrument's file and point at the standards. Each sample gets a result, with limits."),
      h("div.drop", {},
        h("strong", {}, "Drop a file here"), h("p", {}, "CSV, text, Excel or OpenDocument"),
        picker("Choose a file", "primary")),
      h("p", {}, "Or try simulated data: ", example("an ELISA plate", true), " or ", example("a table", false)));
  }

  function header() {
    const save = (text, kind, look) => button(text, () => send("download", { kind }), look, { disabled: !view.figure });
    return h("header", {},
      h("h1", {}, view.file), picker("Open a file or template", "link"), h("span.push"),
      button("Undo", () => send("undo"), "", { disabled: !view.undo }),
      save("Save template", "template"), save("Download workbook", "workbook"),
      save("Download report", "report", "primary"));
  }

  // The selection runs from the anchor to the cursor. Its range may also be typed.
  function corners() {
    return [Math.min, Math.max].map((end) => [0, 1].map((i) => (cursor ? end(anchor[i], cursor[i]) : -1)));
  }

  function select(cell, extend = false, typed = "") {
    [anchor, cursor] = [extend && anchor ? anchor : cell, cell];
    range = cell ? [...new Set(corners().map(address))].join(":") : typed;
    paint();
  }

  function paint() {
    if (!find(".sheet")) return;
    const [[top, left], [bottom, right]] = corners();
    for (const cell of root.querySelectorAll(".sheet td")) {
      const [row, column] = cell.place;
      cell.ariaSelected = top <= row && row <= bottom && left <= column && column <= right;
      cell.tabIndex = cursor?.[0] === row && cursor[1] === column ? 0 : -1;
    }
    (find(CURSOR) ?? find(".sheet td"))?.setAttribute("tabindex", 0);
    find("[name=range]").value = range;
    for (const group of root.querySelectorAll("fieldset")) group.disabled = !range;
  }

  function onkeydown(event) {
    const move = MOVES[event.key], from = event.target.place;
    if (event.key === "Delete" && range) send("exclude", { cells: range });
    if (!move || !from) return;
    event.preventDefault();
    event.stopPropagation(); // Jupyter would move to another cell of the notebook.
    anchor ??= from;
    select((cursor ?? from).map((n, i) => Math.max(0, Math.min(n + move[i], view.size[i] - 1))), event.shiftKey);
    if (view.cells[cursor[0] - view.sheet.top]?.[cursor[1] - view.sheet.left]) find(CURSOR).focus();
    else send("look", { top: Math.max(0, cursor[0] - 50), left: Math.max(0, cursor[1] - 20) });
  }

  function sheet() {
    const { top, left } = view.sheet;
    const cell = ([text, role, name], place) => h(`td.${COLOURS[role] ?? "label"}`, {
      place,
      title: text,
      onpointerdown(event) {
        dragging = true;
        select(place, event.shiftKey);
      },
      onpointerenter(event) {
        dragging &&= event.buttons === 1;
        if (dragging) select(place, true);
      },
    }, h("span", {}, text), role && h("small", {}, name || role));
    const head = (view.cells[0] ?? []).map((_, c) => h("th", { scope: "col" }, letters(left + c)));
    const row = (cells, r) => h("tr", {},
      h("th", { scope: "row" }, top + r + 1), cells.map((own, c) => cell(own, [top + r, left + c])));
    const ariaLabel = "The file's cells. Arrows move, Shift with arrows selects, and Delete leaves out.";
    return h("div.sheet", {}, h("table", { role: "grid", ariaLabel, onkeydown },
      h("thead", {}, h("tr", {}, h("th", {}, h("span.unseen", {}, "Row")), head)),
      h("tbody", {}, view.cells.map(row))));
  }

  function tabs() {
    const { top, left, name } = view.sheet, [rows, columns] = view.size;
    const bottom = top + view.cells.length, right = left + (view.cells[0]?.length ?? 0);
    const turn = (text, shown, window) => shown && button(text, () => send("look", window), "link");
    const tab = (own) => button(own, () => {
      select(null);
      send("look", { sheet: own, top: 0, left: 0 });
    }, "tab", { ariaPressed: own === name });
    return h("div.tabs", {},
      view.sheets.length > 1 && view.sheets.map(tab), h("span.push"),
      bottom - top < rows && h("span", {}, `Rows ${top + 1} to ${bottom} of ${rows}. Type C2:C to select to the end.`),
      turn("Earlier rows", top > 0, { top: Math.max(0, top - 100) }),
      turn("Later rows", bottom < rows, { top: bottom }),
      turn("Earlier columns", left > 0, { left: Math.max(0, left - 40) }),
      turn("Later columns", right < columns, { left: right }));
  }

  function ask(role) {
    form = role;
    draw();
    find(role ? "[name=text]" : CURSOR).focus();
  }

  function tools() {
    const mark = (role) => role && send("mark", { cells: range, role });
    const marker = ([role, text]) => button(text, () => mark(role), role === "response" ? "reading" : "label");
    const asker = ([role, own]) => button(own.button, () => ask(role), own.colour);
    const group = (words, ...controls) => h("fieldset", { ariaLabel: words }, h("span", {}, words), controls);
    const oninput = (event) => select(null, false, event.target.value);
    return h("div.tools", {},
      h("label.range", {}, "Selected", h("input", { name: "range", placeholder: "none yet", oninput })),
      form ? entry() : [
        group("These cells contain", Object.entries(CONTENTS).map(marker), menu("Other contents", OTHERS, "", mark)),
        group("These readings are", Object.entries(FORMS).map(asker),
          button("Left out, or back in", () => send("exclude", { cells: range }), "out")),
      ]);
  }

  function entry() {
    const { label, example, help } = FORMS[form];
    function onsubmit(event) {
      event.preventDefault();
      const text = find("[name=text]").value;
      if (form === "sample") send("name", { cells: range, text, each: find("[name=Replicates]").value });
      else send("mark", { cells: range, role: form, text });
      ask(null);
    }
    const input = h("input", { name: "text", placeholder: `such as ${example}`, autocomplete: "off", required: true });
    return h("form", { onsubmit },
      h("label", {}, label, input), form === "sample" && menu("Replicates", REPLICATES, ""),
      h("button.primary", {}, "Apply"), button("Cancel", () => ask(null), "link"), h("p", {}, help));
  }

  function guide() {
    const [title, advice] = STEPS[view.step];
    // Choosing the model or the weights takes more standards than a plain line does.
    const stuckOnAuto = view.step === "problem" && view.options.some(([, value]) => value === "auto")
      && view.cells.flat().some(([, role]) => role === "standard");
    function question({ text, answers, lines }, place) {
      const answer = ([lead, change, whole], number) => (whole
        ? h("button.answer", { onclick: () => send("answer", { question: place, number }) }, lead, h("code", {}, change))
        : h("p", {}, `${lead} ${change}.`));
      const content = [h("p", {}, [text, ...lines].join("\n")), answers.map(answer)];
      // A lone answer about the readings is only an example, and pointing at them is surer.
      const buttons = answers.filter(([, , whole]) => whole).length;
      const aside = { readings: buttons < 2, standards: buttons === 0 }[view.step];
      return aside ? folded("why", "Why this is needed", content) : h("div.question", {}, content);
    }
    return h(`section.guide.${view.step}`, {},
      h("h2", {}, title),
      h("p", {}, advice, " ", view.step === "standards" && picker("Or open a layout file.", "link", true)),
      view.questions.map(question),
      stuckOnAuto && button("Try a straight line with no weights", () => send("choose", { model: "", weights: "" }), "answer"));
  }

  function record() {
    const said = view.options.filter(([name]) => !["model", "weights"].includes(name));
    const chip = ([name, value]) => h("span.entry", {},
      name === "cells" ? value : `${name} ${value}`,
      button("×", () => send("remove", { name, value }), "link", { ariaLabel: `Remove ${name} ${value}` }));
    return h("section.record", {},
      said.length > 0 && folded("said", `Your marks and answers (${said.length})`, said.map(chip)),
      view.notes && folded("notes", "Methods, and notes on the file", list(view.notes)),
      view.figure && folded("again", "The command and the Python that give these results",
        h("p", {}, "Run either in the folder that has the file."),
        h("pre.command", {}, view.command), h("pre.python", {}, view.python)));
  }

  function curve() {
    const { model: shape = "", weights = "" } = Object.fromEntries(view.options), { figure } = view;
    const auto = shape === "auto" && figure ? `auto: ${MODELS[figure.model] ?? figure.model}` : "auto";
    const choose = (change) => send("choose", { model: shape, weights, ...change });
    const look = (number) => send("look", { curve: Number(number) });
    // The keyboard reaches the same readings in the sheet.
    const point = ([cells, x, y]) => button("", () => send("exclude", { cells }), "point", {
      title: `Leave out cell ${cells}`, tabIndex: -1, style: `left: ${100 * x}%; bottom: ${100 * y}%`,
    });
    const image = figure && h("img", { src: `data:image/svg+xml;base64,${figure.image}`, alt: figure.alt });
    return h("section.card", {},
      h("div.title", {},
        h("h2", {}, "Curve"), view.curves?.length > 1 && menu("Curve", view.curves, `${figure.number}`, look),
        h("span.push"),
        h("label", {}, "Model",
          menu("Model", { ...MODELS, [shape]: MODELS[shape] ?? shape, auto }, shape, (own) => choose({ model: own }))),
        h("label", {}, "Weights",
          menu("Weights", { [weights]: weights, ...WEIGHTS }, weights, (own) => choose({ weights: own })))),
      figure ? h("figure", {}, image, figure.points.map(point)) : h("p.empty", {}, "The curve will appear here."),
      figure?.points.length > 0 && h("p.hint", {}, "Click a standard to leave it out."));
  }

  function results() {
    const [headings, ...rows] = view.results;
    const shown = headings.filter((name) => !["flags", "response", "position"].includes(name));
    const kind = (name) => (name.startsWith("estimate") ? "estimate" : name === "sample" ? "name" : "");
    function cell(row, name) {
      const text = row[headings.indexOf(name)], colour = { ok: "ok", "do not use": "bad" }[text] ?? "";
      if (name !== "status") return h(`td.${kind(name)}`, {}, kind(name) ? text : text.replace(" or ", "\nor "));
      return h("td", {}, h(`span.status.${colour}`, {}, text), h("small", {}, row[headings.indexOf("flags")]));
    }
    const table = h("table", {},
      h("thead", {}, h("tr", {}, shown.map((name) => h(name === "sample" ? "th.name" : "th", {}, name)))),
      h("tbody", {}, rows.map((row) => h("tr", {}, shown.map((name) => cell(row, name))))));
    const meanings = Object.entries(view.meanings).map(([term, meaning]) => [h("b", {}, `${term}: `), meaning]);
    return h("section.card.results", {},
      h("h2", {}, "Results"), view.advice.map((text) => h("p.advice", {}, text)),
      rows.length ? h("div.scroll", { tabIndex: 0 }, table) : h("p.empty", {}, "No reading is of a sample."),
      view.count > rows.length && h("p.hint", {}, `The first ${rows.length} of ${view.count}. Downloads have all.`),
      meanings.length > 0 && folded("meanings", "What the statuses and flags mean", list(meanings)));
  }

  function columns() {
    const cells = view.sheets.length > 0 && h("section.card", {}, tools(), sheet(), tabs());
    return h("div.columns", {}, h("div", {}, guide(), cells, record()), h("div", {}, curve(), view.figure && results()));
  }

  // Everything is drawn afresh, so the focus, the scrolling, the typing and the folds are put back.
  function draw(notice = model.get("view").notice) {
    const before = view, active = root.contains(document.activeElement) && document.activeElement;
    const { scrollTop = 0, scrollLeft = 0 } = find(".sheet") ?? {}, typing = find("[name=text]")?.value ?? "";
    const unfolded = [...root.querySelectorAll("details[open]")].map((each) => each.className);
    view = model.get("view");
    const alert = notice && h("p.notice", { role: "alert" }, notice);
    root.replaceChildren(...(view.file ? [header(), alert, columns()] : [alert, welcome()]).filter(Boolean));
    paint();
    if (form) find("[name=text]").value = typing;
    for (const name of unfolded) find(`details.${name}`)?.setAttribute("open", "");
    const place = (own) => JSON.stringify([own?.file, own?.sheet]), first = find(".sheet td:is(.reading, .standard, .sample)");
    if (place(before) === place(view)) find(".sheet")?.scrollTo(scrollLeft, scrollTop);
    else if (first) find(".sheet").scrollTop = first.offsetTop - 160; // Past the instrument's preamble.
    const same = active.name && find(`[name="${CSS.escape(active.name)}"]:enabled`);
    if (active) (same || find(CURSOR))?.focus({ preventScroll: !active.place });
    spoken.textContent = view.figure ? `${view.count} results` : (STEPS[view.step]?.[0] ?? "");
  }

  root.ondragover = (event) => event.preventDefault();
  root.ondrop = (event) => {
    event.preventDefault();
    upload(event.dataTransfer.files[0]);
  };
  root.onpointerup = () => void (dragging = false);
  model.on("change:view", () => {
    draw();
    root.ariaBusy = "false";
  });
  model.on("msg:custom", ({ name }, [content]) => {
    if (root.ariaBusy !== "true") return; // Another view of this widget asked for it.
    const link = h("a", { href: URL.createObjectURL(new Blob([content])), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
  el.append(root, spoken);
  draw();
}

export default { render };
