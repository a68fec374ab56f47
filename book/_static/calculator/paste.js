// From pasted text to numbers. Whatever could mean two things is refused, with the reason.
class InputError extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

const Paste = (() => {
  const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
  const COULD_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;
  const SUMMARY = /\b(mean|av(era)?ge?|median|r?sd|std? ?dev|cv|sem?)\b/i;
  const MOST = 500;

  const tidy = (text) => text.normalize("NFKC").replaceAll("−", "-");
  const quoted = (text) => `“${text.length > 30 ? `${text.slice(0, 30)}…` : text}”`;

  function cellsOf(line) {
    const separator = ["\t", ";", /,\s+/, /\s+/, ","].find((mark) => line.split(mark).length > 1);
    const cells = separator === undefined ? [line] : line.split(separator);
    return cells.map((cell) => cell.trim());
  }

  // A comma is a decimal mark only if some standard proves it, and none has a point.
  function usesDecimalComma(cells) {
    const proves = (cell) => cell.includes(",") && !COULD_BE_THOUSANDS.test(cell);
    return cells.some(proves) && !cells.some((cell) => cell.includes("."));
  }

  function toNumber(cell, decimalComma, field, place) {
    const refuse = (why) => new InputError(field, `${place} is ${quoted(cell)}, ${why}`);
    if (!NUMBER.test(cell)) throw refuse("which is not a number. Give the number alone.");
    if (cell.includes(",") && !decimalComma) {
      throw refuse(
        "and it is not clear what the comma means. Write decimals with a point, write thousands " +
          "with no separator, and put a space between numbers.",
      );
    }
    if (cell.includes(".") && decimalComma) {
      throw refuse("but the standards have decimal commas. Use one decimal mark throughout.");
    }
    const value = Number(cell.replace(",", "."));
    if (Math.abs(value) > 1e30 || (value !== 0 && Math.abs(value) < 1e-30)) {
      throw refuse("which is too extreme to compute with. Change its units.");
    }
    return value;
  }

  const isWord = (cell) => !/^[+-]?[.,]?\d/.test(cell);
  const refusal = (message) => new InputError("standards", message);

  // Rows of cells. Only tabs keep the place of an empty cell, so no line is trimmed of them.
  function rowsOf(text) {
    const rows = tidy(text)
      .split(/\r\n|\r|\n/)
      .map((line, place) => ({ line: place + 1, cells: cellsOf(line.replace(/^ +| +$/g, "")) }))
      .filter((row) => row.cells.some((cell) => cell !== ""));
    const used = (_, column) => rows.some((row) => row.cells[column]);
    return rows.map((row) => ({ ...row, cells: row.cells.filter(used) }));
  }

  // A column beside the readings may be a row number, a mean or an SD, and must not pass for one.
  function checkReplicates(rows, headings) {
    const remedy = "Paste only the concentrations and the single readings.";
    const summary = headings?.slice(1).find((heading) => SUMMARY.test(heading));
    if (summary) throw refusal(`The column ${quoted(summary)} is not a reading. ${remedy}`);
    const full = rows.map((row) => row.responses).filter((row) => !row.includes(null));
    const all = full.flat();
    const spans = full.map((row) => Math.max(...row) - Math.min(...row));
    const typical = spans.reduce((sum, span) => sum + span, 0) / spans.length;
    if (typical > 0.25 * (Math.max(...all) - Math.min(...all))) {
      throw refusal(
        `The columns after the first differ too much to pass for replicates. ${remedy} ` +
          "If they are replicates, give each reading a row of its own.",
      );
    }
    const decimals = Math.max(...all.map((value) => String(value).split(".")[1]?.length ?? 0));
    const lastIsMean = (row) => {
      const mean = row.slice(0, -1).reduce((sum, y) => sum + y, 0) / (row.length - 1);
      return Math.abs(row.at(-1) - mean) <= 0.51 * 10 ** -decimals;
    };
    if (full[0]?.length > 2 && typical > 0 && full.every(lastIsMean)) {
      throw refusal(`The last column is the mean of those before it. ${remedy}`);
    }
  }

  // Each row is a label, if any, then a concentration, and then one reading or several.
  function standards(text) {
    const lines = rowsOf(text);
    const titles = lines[0]?.cells.every(isWord) ? lines.shift().cells : [];
    const cells = lines.flatMap((row) => row.cells);
    if (lines.length > MOST || cells.length > 4 * MOST) {
      throw refusal(`There are ${lines.length} rows; give at most ${MOST}, with ${4 * MOST} cells.`);
    }
    const labels = lines.length > 0 && lines.every((row) => isWord(row.cells[0] ?? "")) ? 1 : 0;
    const width = Math.max(2 + labels, ...lines.map((row) => row.cells.length));
    const headings = titles.length === width ? titles.slice(labels) : null;
    const decimalComma = usesDecimalComma(lines.flatMap((row) => row.cells.slice(labels)));
    const rows = lines.map(({ line, cells }) => {
      const [x, ...responses] = cells.slice(labels);
      if (cells.length < width || responses.every((cell) => cell === "")) {
        const found = cells.filter((cell) => cell !== "").length;
        throw refusal(
          `Line ${line} of the standards has ${found} of its ${width} values. Each row needs a ` +
            "concentration and then its readings. If one reading is missing, leave its cell empty.",
        );
      }
      const number = (cell, what) =>
        toNumber(cell, decimalComma, "standards", `The ${what} on line ${line}`);
      return {
        label: cells.slice(0, labels),
        x: number(x, "concentration"),
        responses: responses.map((cell) => (cell === "" ? null : number(cell, "response"))),
      };
    });
    const replicates = width - labels - 1;
    if (replicates > 1) checkReplicates(rows, headings);
    const points = rows
      .flatMap(({ x, responses }, row) => responses.map((y, column) => ({ x, y, row, column })))
      .filter((point) => point.y !== null);
    return { titles, headings, rows, replicates, points, decimalComma };
  }

  function readings(text, decimalComma) {
    const cells = tidy(text).split(/,?\s+|;|,$/).filter((cell) => cell !== "");
    if (cells.length === 0 || cells.length > MOST) {
      throw new InputError("readings", `Give from 1 to ${MOST} readings of the sample.`);
    }
    return cells.map((cell, i) => toNumber(cell, decimalComma, "readings", `Reading ${i + 1}`));
  }

  return { standards, readings };
})();
